import json

import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.exchange.files import export
from nicheload_db import Store
from nicheload_db.importing import Import, import_bern, import_esy
from tests.support import site

LINES = [
    (" T18 ", "Beech forest", "Constant", "Fagus sylvatica", 100),
    (" T18 ", "Beech forest", "Dominant", "Fagus sylvatica", 100),
    (" T18 ", "Beech forest", "Diagnostic", "Luzula luzuloides", 30.5),
    (" T27 ", "Holly forest", "Constant", "Ilex canariensis", 90),
    (" T27 ", "Holly forest", "Constant", "Hedera helix aggr.", 40),
]


@pytest.fixture
def workbook(tmp_path):
    def write(lines=LINES):
        table = pd.DataFrame(lines, columns=["Habitat code", "Habitat name", "Species type", "Species", "Value"])
        table.to_excel(tmp_path / "esy.xlsx", sheet_name="Data", index=False)
        return tmp_path / "esy.xlsx"

    return write


def test_the_lists_are_a_revision_that_can_be_replaced_and_undone(store, workbook):
    before = store.load()
    kb = import_esy(workbook(), store.path)
    assert kb.revision == 2 and kb.get("habitat_species", "T18", "diagnostic", "Luzula luzuloides").value == 30.5
    assert "Chytrý" in kb.esy_credit and "CC BY 4.0" in kb.esy_credit and kb.fingerprint != before.fingerprint
    assert import_esy(workbook(), store.path).revision == 2
    assert len(import_esy(workbook(LINES[:2]), store.path).rows("habitat_species")) == 2
    assert store.revert(1, to=True).after.fingerprint == before.fingerprint


def test_a_new_file_starts_from_the_starter_and_species_unknown_to_it_count(cli, workbook, tmp_path):
    kb = tmp_path / "new.sqlite"
    assert "starter" in cli("kb", "import-esy", workbook(), "--kb", kb, expect=0).err
    names = ["Fagus silvatica", "Ilex canariensis", "Calluna vulgaris", "Ilex canariensis"]
    plots = pd.DataFrame({"plot_id": list("abbc"), "species": names, "cover": [80, 80, 1, 80]})
    found = nicheload.indicate(plots, kb, output=tmp_path / "out.csv")
    assert found["habitat"].tolist() == ["T18", "T27", "T27"] and found["eunis"][0].startswith("T18")
    assert "no community of the habitat T27" in found["flags"][1] and pd.isna(found["community"][2])
    assert "Chytrý" in json.loads((tmp_path / "out.csv.run.json").read_bytes())["knowledge_base"]["esy_credit"]
    site().to_csv(tmp_path / "site.csv", index=False)
    cli("report", tmp_path / "site.csv", "--kb", kb, "--releves", _saved(plots, tmp_path), "-o", tmp_path / "r.html")
    assert "Chytrý" in (tmp_path / "r.html").read_text("utf-8")


def _saved(plots, folder):
    plots.to_csv(folder / "plots.csv", index=False)
    return folder / "plots.csv"


@pytest.mark.slow
@pytest.mark.parametrize(("target", "format"), [("out.xlsx", "xlsx"), ("out", "text"), ("out", "bern")])
def test_the_lists_survive_an_export(store, workbook, tmp_path, target, format):
    kb = import_esy(workbook(), store.path)
    export(kb, tmp_path / target, format)
    assert Import(tmp_path / target, tmp_path / "back.sqlite").apply().after.fingerprint == kb.fingerprint
    export(store.load(1), tmp_path / target, format)
    assert not Import(tmp_path / target, tmp_path / "none.sqlite").preview().after.esy_rows


def test_the_lists_outlast_an_import_of_bern(store, workbook, tmp_path):
    export(store.load(), tmp_path / "release", "bern")
    lists = import_esy(workbook(), store.path).esy_rows
    import_bern(tmp_path / "release", store.path)
    assert Store(store.path).load().esy_rows == lists


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (("T18", "", "Constant", "Poa alpina", "many"), "row 7, column Value: 'many'"),
        (("T18", "", "Constant", "Poa alpina", None), "row 7, column Value"),
        (("T18", "", "Constant", "Poa alpina", 140), "row 7, column Value: .*outside"),
        (("T18", "", "Rare", "Poa alpina", 4), "row 7, column Species type"),
        (("", "", "Constant", "Poa alpina", 4), "row 7, column Habitat code"),
        (("T18", "", "Constant", "Fagus sylvatica", 4), "row 7: lists Fagus sylvatica for T18 again"),
    ],
)
def test_a_bad_line_is_refused_and_nothing_is_made(workbook, tmp_path, line, message):
    with pytest.raises(NicheloadError, match=message):
        import_esy(workbook([*LINES, line]), tmp_path / "new.sqlite")
    assert not (tmp_path / "new.sqlite").exists()
