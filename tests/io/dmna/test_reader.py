import gzip

import numpy as np
import pytest

from nicheload.errors import NicheloadError
from nicheload.io.dmna import values as values_module
from nicheload.io.dmna.reader import read_dmna
from nicheload.io.dmna.writer import write_dmna
from tests.support import DATA

CASES = DATA / "cases" / "dmna"
PLAIN = read_dmna(CASES / "plain" / "nh3-depz.dmna").values


def changed(folder, changes, case="plain/nh3-depz.dmna", name="nh3-depz.dmna"):
    text = (CASES / case).read_text("latin-1")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text, "latin-1")
    return folder / name


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3.4000", "3.4 5", "more than the 12 values"),
        ("3.4000", "3.4x", "value 12 is not a number: '3.4x'"),
        ("3.4000", "1.003,4", "value 12 is not a number"),
        ("3.4000", "1e999", "value 12 is infinite"),
        ("3.4000\n\n***\n", "3.", "breaks off"),
        ('"dep%5.4f"', '"dep%5.4f" "dev%5.1f"', "several fields"),
        ('"dep%5.4f"', '"dep%[2]5.4f"', "several fields"),
        ('"dep%5.4f"', '"dep%(*0)5.4f"', "'form' in its header"),
        ('"xy"', '"ti"', "time series"),
        ("j-,i+", "j=3..1/1,i+", "a range in 'sequ'"),
        ("j-,i+", "j-,j+", "'sequ' in its header"),
        ("size", "lsbf 0\nsize", "byte order"),
        ("size", "dd 25\nsize", "'delta' twice"),
        ("kg/(ha*a)", "µg/m³", "unit 'µg/m³' is unknown"),
        ("kg/(ha*a)", "Mg/(ha*a)", "is unknown"),
        ("delta  50", "delta  0", "'delta' in its header cannot be '0'"),
        ("xmin", "other", "lacks 'xmin'"),
        ("refy", "other", "lacks 'refy'"),
        ('"UTM"', '"GK"', "does not fit"),
        ("size", 'data "../x.dmnt"\nsize', "outside its folder"),
        ("size", 'data "..\\x.dmnt"\nsize', "outside its folder"),
        ("size", 'data "/x.dmnt"\nsize', "outside its folder"),
        ("\n*", "\n#", "not a DMNA file"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, cause):
    with pytest.raises(NicheloadError, match=f"nh3-depz.dmna: .*{cause}"):
        read_dmna(changed(tmp_path, {old: new}))


@pytest.mark.parametrize(
    ("name", "artp", "kind"),
    [
        ("nh3-depz", "XD", "dry"),
        ("nh3-deps", "X", "total"),
        ("plume", "XW", "wet"),
        ("NH3-DRYA02", "", "dry"),
        ("nh3-y00a", "", "concentration"),
        ("nh3-t03z", "C", "peak"),
        ("nh3-h24a01", "C", "peak"),
    ],
)
def test_artp_is_trusted_before_the_name(tmp_path, name, artp, kind):
    changes = {'"X"': f'"{artp}"'}
    if kind in ("concentration", "peak"):
        changes["kg/(ha*a)"] = "ug/m3"
    assert read_dmna(changed(tmp_path, changes, name=f"{name}.dmna")).kind == kind


@pytest.mark.parametrize(("unit", "factor"), [("g/(m²*d)", 3650), ("mg/(m2*d)", 3.65), ("kg/ha/a", 1)])
def test_units_have_their_factor(tmp_path, unit, factor):
    assert read_dmna(changed(tmp_path, {"kg/(ha*a)": unit})).to_kg == pytest.approx(factor)


def test_a_factor_in_form_takes_the_place_of_fact(tmp_path):
    grid = read_dmna(changed(tmp_path, {"dep%": "dep%(*10)", "size": "FACT\t100\nsize", "\n": "\r\n"}))
    np.testing.assert_allclose(grid.values, PLAIN / 10)


@pytest.mark.parametrize("piece", [1, 2, 3, 7, 50])
def test_text_may_be_cut_into_pieces_anywhere(tmp_path, monkeypatch, piece):
    monkeypatch.setattr(values_module, "PIECE_BYTES", piece)
    path = changed(tmp_path, {" ' a remark": "' 7 *** 8"}, "semicolons/nh3-depz.dmna")
    np.testing.assert_array_equal(read_dmna(path).values, PLAIN)


def test_numbers_may_be_spelled_freely(tmp_path):
    path = changed(tmp_path, {"0.1000": "+1.E-001", "0.2000": ",2", "0.4000": "+4e-1"})
    np.testing.assert_array_equal(read_dmna(path).values, PLAIN)


def test_utf16_is_named_as_the_cause(tmp_path):
    path = changed(tmp_path, {})
    path.write_text(path.read_text("latin-1"), "utf-16")
    with pytest.raises(NicheloadError, match="UTF-16"):
        read_dmna(path)


def test_doubles_in_a_named_data_file(tmp_path):
    path = changed(tmp_path, {"5.4f": "5.4lf", "size  4": 'size 8\nmode binary\ndata "my values"'})
    (tmp_path / "my values").write_bytes(PLAIN.astype("<f8").tobytes())
    grid = read_dmna(path)
    np.testing.assert_array_equal(grid.values, PLAIN)
    assert grid.files == (path, tmp_path / "my values")


def test_a_linked_data_file_cannot_lie_outside(tmp_path):
    path = changed(tmp_path, {}, "binary/nh3-depz.dmna")
    path.with_suffix(".dmnb").symlink_to(CASES / "binary" / "nh3-depz.dmnb")
    with pytest.raises(NicheloadError, match="outside its folder"):
        read_dmna(path)


def test_a_wrong_checksum_after_the_last_value_is_noticed(tmp_path):
    path = changed(tmp_path, {}, "text-gz/nh3-depz.dmna")
    path.with_suffix(".dmnt.gz").write_bytes(gzip.compress(b"1 " * 12 + b"***" + b" " * 600_000)[:-8] + bytes(8))
    with pytest.raises(NicheloadError, match="damaged"):
        read_dmna(path)


def test_a_written_grid_reads_back_with_its_gaps(tmp_path):
    values = [[1.234567e-9, np.nan, 0], [4, 5, 6]]
    write_dmna(tmp_path / "a.dmna", values, 391087.5, 5812350, 12.5, "no2", "wet", 33391200, 5812400, 'Hof "Süd"')
    grid = read_dmna(tmp_path / "a.dmna")
    np.testing.assert_array_equal(grid.values, values)
    assert (grid.west, grid.south, grid.cell, grid.crs) == (391087.5, 5812350, 12.5, "EPSG:25833")
    assert (grid.gas, grid.kind, grid.days, grid.program) == ("NO2", "wet", 365, "Hof 'Süd'")
