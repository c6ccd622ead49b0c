"""Arrow and the row-by-row reader give the same cells, warnings, errors and results for any text file."""

import random
import warnings
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nicheload.errors import NicheloadError
from nicheload.io.columns.table import File
from nicheload.io.open import open_source
from nicheload.io.parse import parser_for
from nicheload.io.sheets import plain_lines
from nicheload.io.sheets.find_table import open_grid
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.releves.cells import ReleveCells
from nicheload.releves.reading import _after_head

HEADERS = ["site_id", "ph", "texture", "precipitation_mm", "remark"]
ODD_CELLS = [
    "", " ", "\xa0", " 5", "5 ", "x\xa0", "\tx", "NA", "-9999", "1.250", "4,5", "inf", "nan", "5 mm", "Süd",
    '"a,b;c"', '"say ""x"""', ' "a,b"', '" a"', '""', '"a"b', 'a"b', '"two\nlines"', '"open', "\x1a", "\0",
    "\r", "\x85", "'=1+1", "=1", "site_id", "Summe", "\ufeff1", "x" * 40_000,
]  # fmt: skip


def odd_line(choose, separator, cells):
    return choose(
        [
            "",
            separator * 4,
            separator.join(" " * 5),
            separator.join("\xa0" * 5),
            separator.join(HEADERS),
            separator.join(["site_id", "n_dep_kg", "s_dep_kg", "x", "y"]),
            "A title",
            separator.join(cells[:3]),
            separator.join([*cells, "more"]),
            separator.join(["Summe", *cells[1:]]),
        ]
    )


def write_file(path, seed):
    rng = random.Random(seed)
    separator, ending = rng.choice(",;\t"), rng.choice(["\n", "\n", "\r\n", "\r\n", "\r"])
    mark = rng.choice(".,") if separator != "," else "."
    rows = [
        [f"s{n}", f"{rng.uniform(3, 8):.2f}".replace(".", mark), rng.choice(["Ss", "Lu", ""]), str(600 + n), "ä b"]
        for n in range(rng.randint(1, 40))
    ]
    for _ in range(rng.choice([0, 1, 1, 3])):
        rng.choice([rng.choice(rows), rows[-1]])[rng.choice([0, 1, 2, 3, 4, 4])] = rng.choice(ODD_CELLS)
    lines = [separator.join(row) for row in rows]
    for _ in range(rng.choice([0, 0, 1, 2])):
        at = rng.choice([rng.randint(0, len(lines)), len(lines)])
        lines[at:at] = [odd_line(rng.choice, separator, rows[0]) for _ in range(rng.randint(1, 2))]
    above = rng.choice([[], [], [], [f"sep={separator}"], ["Sites", ""], ['"A title\non two lines"']])
    units = rng.choice([[], [], [separator.join(["", "[-]", "", "mm", ""])]])
    text = ending.join([*above, separator.join(HEADERS), *units, *lines]) + ending * rng.choice([0, 1, 1, 3])
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]), "replace"))


def reading(path, size, block_bytes):
    """All that a caller can see of the file, and whether Arrow had a part in it."""
    found, by_arrow, vocabulary = [], False, site_vocabulary()
    blocks = mock.patch.multiple(plain_lines, FIRST_BLOCK_BYTES=block_bytes, BLOCK_BYTES=4 * block_bytes)
    with blocks, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            source = open_source(path, vocabulary, "the sites")
            parser = parser_for(source, vocabulary)
            for raw in source.chunks(size):
                by_arrow |= any(kind == "str" for kind in raw.dtypes[:5])
                parsed = parser(raw)
                notes = [[note.text(row) for note in parsed.notes if note.holds(row)] for row in range(len(raw))]
                values = pd.DataFrame(parsed.values).to_csv()
                cells = raw.astype(object).fillna("").to_csv()
                found.append((cells, parsed.frame.to_json(), list(map(str, parsed.frame.dtypes)), values, notes))
        except NicheloadError as error:
            found = str(error)
    return (found, sorted({str(warning.message) for warning in said})), by_arrow


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([7, 1000]), st.sampled_from([20, 60]))
def test_both_readers_agree(tmp_path, seed, size, block_bytes):
    write_file(path := tmp_path / "sites.csv", seed)
    (quick, _), (careful, by_arrow) = reading(path, size, block_bytes), reading(path, size, 10**7)
    assert quick == careful and not by_arrow


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_both_readers_agree_on_the_cells_of_releves(tmp_path, seed):
    write_file(path := tmp_path / "plots.csv", seed)

    def cells(block_bytes):
        with mock.patch.multiple(plain_lines, FIRST_BLOCK_BYTES=block_bytes, BLOCK_BYTES=4 * block_bytes):
            try:
                sheet = open_grid(File(path), site_vocabulary(), lambda row: 0)
                rows = sheet.rows()
                found = ReleveCells.of("plots", [next(rows), *_after_head(sheet, rows)])
            except NicheloadError as error:
                return str(error)
        return [part.tolist() for part in (found.codes, found.texts, found.rows, found.columns)]

    assert cells(40) == cells(10**7)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize("line", ["a,4.5,Ss,700,Süd\n", '"a";4,5;"Ss";700;"x; ""y"""\r\n', "\t4.5\t\t700\tx \n"])
def test_arrow_reads_the_files_that_people_have(tmp_path, line, encoding):
    separator = next(mark for mark in "\t;," if mark in line)
    (path := tmp_path / "sites.csv").write_bytes(f"{separator.join(HEADERS)}\n{line * 30}\n".encode(encoding))
    found, by_arrow = reading(path, 1000, 100)
    assert by_arrow and found == reading(path, 1000, 10**7)[0]


@pytest.mark.parametrize("cell", ['"two\nlines"', '"never closed'])
def test_a_quote_that_is_open_at_the_end_of_a_block(tmp_path, cell):
    for place in range(12):
        lines = [f"s{n},4.5,Ss,700,{cell if n == place else 'x'}\n" for n in range(12)]
        (path := tmp_path / "sites.csv").write_text(",".join(HEADERS) + "\n" + "".join(lines))
        assert reading(path, 1000, 20)[0] == reading(path, 1000, 10**7)[0]


@pytest.mark.parametrize(
    ("opening", "closing", "warns"),
    [('"open', 'pipe 2"', True), ('"open', '"south, steep"', True), ('"two, or\nthree lines"', "x", False)],
)
def test_rows_that_a_stray_quote_swallows_get_a_warning(tmp_path, opening, closing, warns):
    lines = [f"s{n},4.5,Ss,700,{remark}\n" for n, remark in enumerate(["x", opening, closing, "x"])]
    (path := tmp_path / "sites.csv").write_text(",".join(HEADERS) + "\n" + "".join(lines))
    (_, said), _ = reading(path, 1000, 10**7)
    assert any('row 3: a quote (") opens a cell that ends only in row 4' in text for text in said) == warns
