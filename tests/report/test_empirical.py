"""The empirical range and both exceedances stand beside the modelled load."""

import re

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.report.empirical import Disagreements
from tests.support import BEECH

EXAMPLE = ("sites.csv", "--profiles", "profiles.csv")
NAN = np.nan


def beeches(*changes):
    """Beech woods with a range of 10 to 15, whose load follows the given leaching."""
    return pd.DataFrame([{**BEECH, "site_id": f"s{at}", "eunis": "T18", **row} for at, row in enumerate(changes)])


FAR_ABOVE = {"n_leaching_kg": 40, "n_dep_kg": 25}
FAR_BELOW = {"n_leaching_kg": 1, "n_uptake_kg": 1, "n_immobilisation_kg": 1, "n_dep_kg": 25}
WITHIN = {"n_leaching_kg": 9, "n_uptake_kg": 1, "n_immobilisation_kg": 1, "n_dep_kg": 9}


def test_the_counts_agree_with_the_flags_on_both_sides_of_each_limit():
    terms = {"n_uptake_kg": 0, "n_immobilisation_kg": 0, "n_denitrification_kg": 0, "n_dep_kg": 12}
    results = nicheload.assess(beeches(*({**terms, "n_leaching_kg": load} for load in (4.9, 5, 12, 30, 30.1))))
    found = Disagreements()
    found.count(results)
    assert found.far_from_range == results["flags"].str.contains("suits this site poorly").sum() == 2
    assert found.only_load_clears == results["flags"].str.contains("within the modelled load").sum() == 3


@pytest.mark.parametrize(
    "command", [("assess",), ("assess", "--alternatives"), ("site-types",), ("screen", "--project", 1),
                ("compare", "--scenario", "less:n_dep_kg*0.5")],
)  # fmt: skip
def test_the_terminal_shows_the_range_in_one_cell_before_both_exceedances(cli, example, command):
    ran = cli(command[0], *EXAMPLE, *command[1:], expect=0)
    assert re.search(r"empirical range +ex_nut_n_kg +ex_emp_n_kg", ran.out)
    assert re.search(r" 10–15 +\d+\.\d +11\.0 ", ran.out)
    assert re.search(r"\d rows?: CLnutN is not exceeded, but the lower end", ran.err)


def test_the_terminal_counts_rows_beyond_those_it_shows(cli, example):
    beeches(*[WITHIN] * 40, FAR_ABOVE, FAR_BELOW).to_csv("many.csv", index=False)
    said = cli("assess", "many.csv", "--chunk-size", 7, expect=0).err
    assert said.count("1 row: CLnutN is not exceeded") == 1 and said.count("2 rows: CLnutN is below half") == 1


def test_german_fits_a_narrow_screen(cli, example, monkeypatch):
    monkeypatch.setattr("nicheload_cli.terminal._PIPED_WIDTH", 120)
    out = cli("assess", *EXAMPLE, "--language", "de", expect=0).out
    assert re.search(r"mountain-spruce .* \d+,\d +10–15 +\d+,\d +14,0 ", out) and "Empirische" in out


def test_exceed_takes_the_tables_range_before_the_habitats():
    loads = pd.DataFrame({"cl_nut_n_kg": 30, "n_dep_kg": 25, "eunis": ["T18", "T18", "T18", None]})
    by_habitat = nicheload.exceed(loads)
    np.testing.assert_equal(by_habitat["ex_emp_n_kg"].tolist(), [15, 15, 15, NAN])
    own = nicheload.exceed(loads.assign(cl_emp_min_kg=["7,5", None, "low", "20"]))
    np.testing.assert_equal(own["ex_emp_n_kg"].tolist(), [17.5, NAN, NAN, 5])
    assert "low" in own["problems"][2] + own["flags"][2] and "input_cl_emp_min_kg" not in own
    assert "ex_emp_n_kg" not in nicheload.exceed(loads.drop(columns="eunis"))


def test_compare_gives_the_change_of_both_exceedances():
    found = nicheload.compare(beeches(FAR_ABOVE), scenarios={"less": "n_dep_kg-20"})
    assert found["ex_emp_n_kg"].tolist() == [15, 0] and found["delta_ex_emp_n_kg"].tolist() == [0, -15]
    assert found["delta_cl_emp_min_kg"].tolist() == [0, 0] and "suits this site poorly" in found["flags"].iloc[0]


def test_uncertainty_gives_the_chance_of_exceeding_the_lower_end():
    sites = beeches({"n_dep_kg": 10}, {"n_dep_kg": 60}, {"n_dep_kg": None})
    found = nicheload.uncertainty(sites, draws=100, vary={"n_dep_kg": "normal:1"})
    np.testing.assert_allclose(found["p_exceed_emp_n"], [0.5, 1, NAN], atol=0.02)
    assert found["cl_emp_max_kg"].tolist() == [15] * 3


OLDER = pd.DataFrame({
    "area_ha": [10, 30, 60], "cl_nut_n_kg": 20, "cl_emp_min_kg": [5, 15, NAN], "cl_emp_max_kg": [10, 20, NAN],
})  # fmt: skip


@pytest.mark.parametrize("more", [{"ex_emp_n_kg": [9, 0, NAN]}, {"n_dep_kg": 14}, {"n_dep_eq": 1000}])
def test_a_summary_leaves_area_without_a_range_out(more):
    found = nicheload.summarize(OLDER.assign(**more)).iloc[0]
    assert found[["cl_emp_min_kg_mean", "cl_emp_max_kg_mean", "with_range_pct"]].tolist() == [12.5, 17.5, 40]
    assert found[["exceeded_emp_n_pct", "aae_emp_n_kg"]].tolist() == [25, 2.25]


def test_a_summary_without_deposition_has_no_exceedance_of_the_range():
    found = nicheload.summarize(OLDER).iloc[0]
    assert found[["exceeded_emp_n_pct", "aae_emp_n_kg"]].isna().all() and found["with_range_pct"] == 40


def test_reports_say_where_the_range_is_safer(cli, example):
    beeches(FAR_ABOVE, WITHIN).to_csv("two.csv", index=False)

    def page(*options):
        cli("report", "two.csv", *options, "-o", "page.html", expect=0)
        return (example / "page.html").read_text(encoding="utf-8")

    answer = page("--site", "s0").partition('id="nitrogen"')[2].partition("</section>")[0]
    assert "10–15" in answer and "The range is the safer figure." in answer
    assert "safer figure" not in page("--site", "s1")
    overview = page("--language", "de")
    assert "10,0–15,0" in overview and "1 Zeile: CLnutN liegt unter der Hälfte" in overview
    permit = page("--permit", "--project", 1)
    assert "The mass balance suits such a site poorly" in permit and "stays within the modelled or given" in permit
