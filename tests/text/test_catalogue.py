import re
import tomllib
from collections import Counter
from string import Formatter

import pytest

from nicheload.engine.variables import VARIABLES
from nicheload.rules import RULES
from nicheload.text.catalogue import WORKBENCH, catalogue_rows, german
from nicheload_knowledge import FOLDER
from tests.text.templates import ROOT, defined_names, has_words, literals, message_templates, note_templates, plot_texts

# Their errors and warnings are for those who keep a knowledge base or a cluster, or who program. They stay English.
EXEMPT = (
    "db/nicheload_db/migration.py",
    "src/nicheload/api/plotting.py",
    "src/nicheload/api/soil.py",
    "src/nicheload/exchange/bern_",
    "src/nicheload/exchange/esy_reader.py",
    "src/nicheload/pipeline/cluster.py",
    "src/nicheload/released/",
)
# These quote an English phrase, which the German leaves out.
WITHOUT_A_FIELD = ("{0} is unusual: is it {1}?", "{0} soil {1}: clay")
# Per thing: its German term, and the words that must not stand for it.
TERMS = {
    "Critical Limits": "[Kk]ritische[nr]? Grenzwert",
    "Critical Load": "Belastungsgrenz|[Kk]ritische[nr]? Last",
    "Wissensbasis": "Wissensdatenbank|Wissensbank",
    "zurückstellen": "[Aa]usnehmen|[Aa]uszunehmen|[Aa]usgenommen",
    "abgeleitet": "erschlossen|erschließ",
    "festgelegt": "[Ff]estgesetzt|[Ff]estsetz|[Ff]ixiert",
    "Tabellenkopf": "Kopfzeile",
    "Bezugssystem": r"\bCRS\b|Koordinatensystem|Koordinatenbezugssystem",
    "Vegetationszeit": "Vegetationsperiode",
    "stete": "[Kk]onstante[n]? Art",
    "Vorhaben": "Projekt",
    "Aufnahme": "Relevé",
}

ROWS = catalogue_rows()


def page_texts():
    pages = (path for package in ("src", "cli") for path in (ROOT / package).rglob("*.html"))
    return {text for path in pages for _, text in re.findall(r"""_\((["'])(.*?)\1\)""", path.read_text("utf-8"))}


def fields(template):
    return {(field, style, conversion) for _, field, style, conversion in Formatter().parse(template) if field}


def test_every_error_and_warning_has_its_german():
    shown = {
        text: modules
        for text, modules in message_templates().items()
        if has_words(text) and not all(module.startswith(EXEMPT) for module in modules)
    }
    assert len(shown) > 500
    assert {text: modules for text, modules in shown.items() if text not in german()} == {}


def test_every_exempt_module_exists():
    assert [start for start in EXEMPT if not list(ROOT.glob(f"{start.rstrip('/')}*"))] == []


def test_every_note_and_page_text_has_its_german():
    notes = {text for text in note_templates() if has_words(text)}
    assert len(notes) > 150 and notes - set(german()) == set()
    assert len(plot_texts()) > 10 and set(plot_texts()) - set(german()) == set()
    assert len(page_texts()) > 200 and page_texts() - set(german(WORKBENCH)) == set()


def test_no_row_is_stale():
    """A sentence must stand in the code, a page or a data file. Single words and names may be put together."""
    files = [
        *FOLDER.rglob("*.csv"),
        *FOLDER.rglob("*.toml"),
        *(ROOT / "src").rglob("*.html"),
        *(ROOT / "cli").rglob("*.html"),
    ]
    data = "\n".join(path.read_text("utf-8-sig") for path in files if path.parent.name != "german")
    # The workbench makes headings from the names of columns and of checks.
    names = {name.replace("_", " ") for name in (*defined_names(), *literals())}
    known = literals() | names | set(map(str.capitalize, names)) | {rule.equation for rule in RULES.values()}
    sentences = [row["en"] for row in ROWS if " " in row["en"]]
    assert [text for text in sentences if text not in known and text not in data] == []


def test_each_text_has_one_row_and_a_context_only_where_it_differs():
    assert [key for key, count in Counter((row["en"], row["context"]) for row in ROWS).items() if count > 1] == []
    assert {row["context"] for row in ROWS} == {"", WORKBENCH}
    for row in ROWS:
        assert row["de"] and None not in row, row
        if row["context"]:
            assert german().get(row["en"], row["de"]) != row["de"], row


def test_the_german_has_the_fields_of_the_english():
    for row in ROWS:
        if re.search(r"\{\d", row["en"] + row["de"]):
            # The workbench may leave out an option's example.
            fits = fields(row["de"]) <= fields(row["en"]) if row["context"] else fields(row["de"]) == fields(row["en"])
            assert fits or row["en"].startswith(WITHOUT_A_FIELD), row


def all_german():
    def texts(entry):
        for key, value in entry.items():
            if isinstance(value, dict):
                yield from texts(value)
            elif key == "de":
                yield value

    yield from (row["de"] for row in ROWS)
    for variable in VARIABLES.values():
        yield from (variable.label_de, *variable.words_de.values())
    for name in ("permit_report.toml", "result_columns.toml"):
        yield from texts(tomllib.loads((FOLDER / name).read_text("utf-8")))


@pytest.mark.parametrize(("term", "others"), TERMS.items())
def test_each_thing_has_one_german_term(term, others):
    texts = list(all_german())
    assert any(term.casefold() in text.casefold() for text in texts)
    assert [text for text in texts if re.search(others, text)] == []


def test_a_text_that_is_also_a_label_has_the_labels_german():
    labels = {}
    for variable in VARIABLES.values():
        labels.setdefault(variable.label, set()).add(variable.label_de)
    others = [row["en"] for row in ROWS if row["en"] in labels and row["de"] not in labels[row["en"]]]
    # The axis of a plot has the short form, beside that of sulphur.
    assert others == ["N deposition"]
