"""The table of file formats."""

import subprocess
import sys
from pkgutil import resolve_name

import pandas as pd
import pytest

from nicheload.errors import NicheloadError
from nicheload.io import formats
from nicheload.io.formats import FORMATS, Format, Kind, output_suffixes
from nicheload.io.open import frame_source, is_grid
from nicheload.io.parse import read_table
from nicheload.io.write import write_chunks
from nicheload.pipeline.inputs.sites import site_vocabulary

SITES = pd.DataFrame({"site_id": ["a", "b"], "ph": [4.5, 6.25]})


def read_ph(path):
    return read_table(path, site_vocabulary(), "sites").values["ph"].tolist()


def read_feather(file, vocabulary, crs):
    return frame_source(str(file.path), pd.read_feather(file.path))


def test_each_row_names_functions_that_exist_and_suffixes_of_its_own():
    assert all(callable(resolve_name(name)) for row in FORMATS for name in (row.reader, row.writer) if name)
    suffixes = [suffix for row in FORMATS for suffix in row.suffixes]
    assert len(suffixes) == len(set(suffixes))


@pytest.mark.parametrize("suffix", output_suffixes(Kind.TEXT, Kind.WORKBOOK, Kind.TABLE))
def test_a_written_table_reads_back_whatever_the_case_of_its_suffix(tmp_path, suffix):
    path = tmp_path / f"sites{suffix.upper()}"
    write_chunks([SITES], path)
    assert read_ph(path) == [4.5, 6.25]


def test_tsv_is_written_with_tabs(tmp_path):
    write_chunks([SITES], tmp_path / "sites.tsv")
    assert (tmp_path / "sites.tsv").read_text().startswith("site_id\tph\n")


def test_a_new_input_format_takes_a_reader_and_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "FORMATS", (*FORMATS, Format((".feather",), Kind.TABLE, f"{__name__}:read_feather")))
    path = tmp_path / "sites.feather"
    SITES.to_feather(path)
    assert read_ph(path) == [4.5, 6.25] and not is_grid(path)


@pytest.mark.parametrize("suffix", [".xlsm", ".pq", ".nc", ".txt", ""])
def test_a_format_without_a_writer_is_refused_with_the_choices(tmp_path, suffix):
    choices = ".csv, .tsv, .xlsx, .parquet, .json, .gpkg, .shp, .geojson, .tif"
    with pytest.raises(NicheloadError, match=f"unknown format '{suffix}'; choose from {choices}$"):
        write_chunks([SITES], tmp_path / f"sites{suffix}")


def test_the_table_loads_no_reader():
    code = "import sys, nicheload.io.formats; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
