import pytest

from nicheload.errors import NicheloadWarning, warn
from nicheload.options.shorthands import naming_shorthands


@pytest.mark.parametrize(
    ("typed", "start"),
    [
        ("screen sites.csv --load niedrig", "--load niedrig: unknown value"),
        ("screen sites.csv --project -999", "--project -999: "),
        ("screen sites.csv --project NA", "--project NA: is no value"),
        ("report sites.csv --permit --project 1 --others viel", "--others viel: "),
        ("assess sites.csv --weathering profil", "--weathering profil: unknown weathering approach"),
        ("compare sites.csv --weathering profil", "--weathering profil: "),
        ("rules --weathering profil", "--weathering profil: "),
        ("screen sites.csv --project 1 --fill PROJECT_N_KG=2", "give --project or --fill"),
        ("assess sites.csv --weathering profile --set weathering=profil", "--set weathering=profil: "),
        ("screen sites.csv --fill project_n_kg=-999", "--fill project_n_kg=-999: "),
    ],
)
def test_an_error_names_the_option_that_was_typed(cli, example, typed, start):
    cli(*typed.split()).refused(f"error: {start}")


def test_it_does_so_in_german(cli, example):
    said = cli("screen", "sites.csv", "--load", "niedrig", "--language", "de", expect=2).err
    assert said.startswith("Fehler: --load niedrig: ") and "unknown" not in said


def test_a_warning_does_too():
    with pytest.warns(NicheloadWarning, match="^--project 9: odd$"), naming_shorthands({"project": "9"}):
        warn("--fill {0}={1}: {2}", "project_n_kg", "9", "odd")
