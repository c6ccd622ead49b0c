import json

import pandas as pd
import pytest

import nicheload
from nicheload.curation import checks, fitting
from nicheload.curation.column_copies import copied_columns
from nicheload.curation.eive_species import additions
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.exchange.bern_layout import LICENCE
from nicheload.exchange.eive_reader import read_eive
from nicheload.exchange.files import export
from nicheload.kb.names.species import find_species
from nicheload.kb.rows import IMPORTED, Change, Member, Niche, Species, Synonym, corners_of
from nicheload.kb.starter import factors, starter
from nicheload.kb.state import KnowledgeBase
from nicheload_db.eive import import_eive
from nicheload_db.importing import Import
from tests.support import site
from tests.validation import eive as measured

COLUMNS = ["TaxonConcept", "EIVEres-M", "EIVEres-N", "EIVEres-R", "EIVEres-T"]
# The positions are made up.
LINES = [("Fagus sylvatica", 1, 1, 1, 1), ("Planta acida", 5, 2, 3, 4), ("Planta calcarea", None, "NA", 9, None)]
ACID = {"M": 5, "N": 2, "R": 3, "T": 4}


@pytest.fixture
def table(tmp_path):
    def write(lines=LINES):
        pd.DataFrame(lines, columns=COLUMNS).to_csv(tmp_path / "eive.csv", index=False)
        return tmp_path / "eive.csv"

    return write


def extended(kb, *names):
    return kb.changed(additions(kb, [(name, ACID) for name in names]))


def added_names(kb, *names):
    after = extended(kb, *names)
    return [after.species[number].name for number in sorted(after.eive_species)]


def test_the_import_is_one_revision_that_only_adds_and_can_be_undone(store, table):
    before = store.load()
    kb = import_eive(table(), store.path)
    assert store.log()["action"].tolist() == ["import-eive", "init"]
    changes = before.changes_to(kb)
    assert not any(change.before for change in changes)
    assert [change.row.key for change in changes[:2]] == ["eive_credit", "eive_licence"]
    assert {change.row.source[:4] for change in changes[2:]} == {"EIVE"}
    acid, calcareous = (find_species(kb, name).id for name in ("Planta acida", "Planta calcarea"))
    assert corners_of(kb.get("niche", acid, "pH")) == (2.8, 3.2, 4.8, 5.6)
    assert corners_of(kb.get("niche", acid, "WI")) == (7, 12, 38, 48)
    assert [niche.factor for niche in kb.niches(calcareous)] == ["pH", "BS"]
    assert kb.get("niche", acid, "pH")[-2:] == (
        "model-labelled",
        "EIVE 1.0 position R 3; the step to a niche is model-labelled",
    )
    assert import_eive(table(), store.path).revision == 2
    assert store.revert(2).after.fingerprint == before.fingerprint


def test_the_published_workbook_and_a_german_csv_read_like_the_plain_csv(table, tmp_path):
    rows = pd.DataFrame(LINES, columns=COLUMNS)
    rows.insert(1, "TaxonRank", "Species")
    rows.insert(3, "EIVEres-M.nw3", 77)
    with pd.ExcelWriter(tmp_path / "eive.xlsx") as book:
        pd.DataFrame({"Readme": ["TaxonConcept"]}).to_excel(book, sheet_name="Readme", index=False)
        rows.to_excel(book, sheet_name="mainTable", index=False)
    assert read_eive(tmp_path / "eive.xlsx") == read_eive(table())
    (tmp_path / "de.csv").write_text(";".join(COLUMNS) + "\nPlanta acida;5,125;;;\n")
    assert read_eive(tmp_path / "de.csv") == [("Planta acida", {"M": 5.125})]


def test_no_species_is_added_twice():
    known = ["Fagus silvatica", "Adenostyles glabra", "Picea excelsa", "Cirsium acaulon", "Fagus sylvatica aggr."]
    assert added_names(starter(), *known, "Fagus sylvatica subsp. nova", "Taraxacum sect. Nova", "Planta") == []
    twins = ["Plantaë nova", "Plantae nova aggr.", "Plantae nova", "Plantae nova subsp. minor", "Herba una subsp. sola"]
    assert added_names(starter(), *twins) == ["Herba una subsp. sola", "Plantae nova"]
    assert additions(extended(starter(), *twins), [(name, ACID) for name in twins]) == []
    shared = [Species(1, "Aa una"), Species(2, "Aa duo"), Synonym(1, "Bb vetus"), Synonym(2, "Bb vetus")]
    assert added_names(KnowledgeBase.of([*factors(), *shared]), "Bb vetus") == []


def test_a_new_species_inherits_no_dangling_link_and_keeps_to_the_factors():
    kb = extended(KnowledgeBase.of([factors()[0]._replace(min=3.0), Member(1, 7)]), "Planta acida")
    assert [niche[:6] for niche in kb.rows("niche")] == [(8, "pH", 3.0, 3.2, 4.8, 5.6)]


def test_credit_and_notice_go_with_results_and_exports(cli, table, tmp_path):
    path = tmp_path / "new.sqlite"
    assert "added 2 species" in cli("kb", "import-eive", table(), "--kb", path, expect=0).err
    assert "no species was added" in cli("kb", "import-eive", table(), "--kb", path, expect=0).err
    kb = nicheload.open_kb(path)
    assert "2 species rest on positions from EIVE" in kb.notice and f"{len(starter().rows('niche'))} of" in kb.notice
    nicheload.indicate(pd.DataFrame({"plot_id": ["a"], "species": ["Planta acida"]}), kb, output=tmp_path / "out.csv")
    assert "Dengler" in json.loads((tmp_path / "out.csv.run.json").read_bytes())["knowledge_base"]["eive_credit"]
    site().to_csv(tmp_path / "site.csv", index=False)
    cli("report", tmp_path / "site.csv", "--kb", path, "-o", tmp_path / "r.html", expect=0)
    assert "Dengler" in (tmp_path / "r.html").read_text("utf-8")
    for format, page in (("text", "LICENCE.md"), ("bern", LICENCE)):
        export(kb, tmp_path / format, format)
        assert "CC BY 4.0" in (tmp_path / format / page).read_text("utf-8")
        assert Import(tmp_path / format, tmp_path / "back.sqlite").preview().after.fingerprint == kb.fingerprint


def test_field_data_with_eive_is_not_called_an_estimate():
    field_data = [Change("niche", niche, niche._replace(origin=IMPORTED)) for niche in starter().rows("niche")]
    kb = extended(starter().changed(field_data), "Planta acida")
    assert "EIVE" in kb.notice and "BERN" not in kb.notice
    said = nicheload.derive(["Planta acida", "Calluna vulgaris"], kb, eunis="S42").limits["assumptions"][0]
    assert "positions from EIVE" in said and "import BERN" not in said


def test_an_unknown_species_points_to_the_import_until_it_is_done():
    plots = pd.DataFrame({"plot_id": "a", "species": ["Calluna vulgaris", "Herba ignota"]})
    for kb, hints in ((starter(), 1), (extended(starter(), "Planta acida"), 0)):
        with pytest.raises(NicheloadError, match="unknown species") as error:
            find_species(kb, "Herba ignota")
        with collected_warnings() as indicating:
            nicheload.indicate(plots, kb)
        with collected_warnings() as deriving:
            nicheload.derive(list(plots["species"]), kb, eunis="S42")
        for said in (error.value, indicating, deriving):
            assert str(said).count("kb import-eive") == hints


def test_the_added_species_neither_hide_a_copied_column_nor_are_repaired():
    rows = [*factors()[:2]]
    for n in range(1, 31):
        rows += [Species(n, f"Herba {'x' * n}"), Niche(n, "pH", 3 + n / 10, 4 + n / 10, 5 + n / 10, 6 + n / 10)]
        rows.append(Niche(n, "BS", 3 + n / 10, 40 + n, 50 + n, 60 + n))
    kb = KnowledgeBase.of(rows)
    (copy,) = copied_columns(kb)
    assert copy.repair and copied_columns(extended(kb, *(f"Planta b{'c' * n}" for n in range(30)))) == [copy]


def test_the_check_finds_near_twins_of_own_species_but_nothing_within_eive():
    kb = extended(starter(), "Planta acida", "Planta arida", "Fagus sylvatiga")
    before, after = checks.check(starter()), checks.check(kb)
    new = after[~after["message"].isin(before["message"])]
    assert len(new) == 1 and "Fagus sylvatiga" in new["subject"].item()


def test_eive_positions_become_ellenberg_classes():
    assert fitting.ellenberg_values({"M": 5, "T": 4, "N": 2}, eive=True) == {"F": 6, "T": 5.4, "N": 2}
    assert fitting.ellenberg_values({"M": 0, "T": 10, "R": 10}, eive=True) == {"F": 1, "T": 9, "R": 9}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*LINES, ("Poa nova", 1, "much", 1, 1)], "row 5, column EIVEres-N: 'much'"),
        ([*LINES, ("Poa nova", 12, 1, 1, 1)], "row 5, column EIVEres-M: 12.* is outside"),
        ([*LINES, ("", 1, 1, 1, 1)], "row 5, column TaxonConcept"),
        ([], "lists no taxon"),
    ],
)
def test_a_bad_table_is_refused_and_nothing_is_made(table, tmp_path, lines, message):
    with pytest.raises(NicheloadError, match=message):
        import_eive(table(lines), tmp_path / "new.sqlite")
    assert not (tmp_path / "new.sqlite").exists()


@pytest.mark.slow
@pytest.mark.skipif(not measured.EIVE.exists(), reason="EIVE is not in ../shared")
def test_eive_matches_more_real_records_and_leaves_sites_and_limits_alone():
    kbs = [starter(), measured.with_eive(starter())]
    assert measured.matched(kbs[1], "ch-grid").fillna(0).mean() > 0.85
    (rho, rmse), (new_rho, new_rmse) = measured.ph_errors(kbs, "ua-grass")
    assert new_rho > rho and new_rmse < rmse
    sites = measured.SHARED / "plots/ch-grid-sites.csv"
    with collected_warnings():
        pd.testing.assert_frame_equal(*(nicheload.assign(sites, kb=kb) for kb in kbs))
        pd.testing.assert_frame_equal(*(nicheload.limits(kb=kb) for kb in kbs))
