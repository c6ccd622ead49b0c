"""Open any table, from a file or a DataFrame, as headers and chunks of raw cells."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import NoReturn

import pandas as pd

from nicheload.aliases import moved_names
from nicheload.errors import NicheloadError
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import POINT as POINT
from nicheload.io.columns.table import READ_AS, File, Source, TableLike
from nicheload.io.columns.table import SURPLUS as SURPLUS
from nicheload.io.files import guards
from nicheload.io.formats import Kind, format_of, input_format
from nicheload.io.sheets.choice import choose_sheet as choose_sheet
from nicheload.io.sheets.choice import sheet_head as sheet_head
from nicheload.io.sheets.find_table import grid_source as grid_source
from nicheload.io.sheets.find_table import header_score, open_grid
from nicheload.io.unused import account_for

__getattr__ = moved_names(__name__)


def as_file(table: TableLike) -> File:
    if not isinstance(table, File | str | os.PathLike):
        raise NicheloadError("a table is a DataFrame or the path of a file, not {0}", type(table).__name__)
    return table if isinstance(table, File) else File(table)


def open_source(table: TableLike, vocabulary: Vocabulary, name: str, crs: str | None = None) -> Source:
    """`name` stands for a DataFrame in messages. `crs` is for coordinates that state none."""
    if isinstance(table, pd.DataFrame):
        source = _open_frame(table, vocabulary, name, crs)
        source.file = table.attrs.get(READ_AS)
    else:
        source = _open_file(as_file(table), vocabulary, crs)
        source.file = as_file(table)
    if source.file and source.file.header_row and "header row" not in source.facts:
        raise NicheloadError("{0}: has its own column names; --header-row is for text files and workbooks", source.name)
    source.crs = source.crs or crs
    guards.check_width(source.name, len(source.headers))
    account_for(source, vocabulary)
    return source


def _open_frame(frame: pd.DataFrame, vocabulary: Vocabulary, name: str, crs: str | None) -> Source:
    if getattr(frame, "active_geometry_name", None):
        from nicheload.io.vector.read import geo_frame_source

        return geo_frame_source(name, frame, vocabulary, crs)
    return frame_source(name, frame)


def frame_source(name: str, frame: pd.DataFrame) -> Source:
    if frame.index.name and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    raw = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        return (raw.iloc[start : start + size] for start in range(0, max(len(raw), 1), size))

    return Source(name, [str(header).strip() for header in frame.columns], chunks, rows=len(frame))


def is_grid(path: Path) -> bool:
    """Whether it is read as a text file or a workbook, in which the header has yet to be found."""
    return not path.is_dir() and format_of(path).kind in (Kind.TEXT, Kind.WORKBOOK)


def _open_file(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    path = Path(file.path)
    file_format = input_format(path)
    if not file_format.may_be_folder:
        guards.existing_file(path)
    read = resolve_name(file_format.reader)
    return read(file, vocabulary, crs)


def read_sheet(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    """Read a text file, or one sheet of a workbook."""
    score = header_score(file, vocabulary)
    return open_grid(file, vocabulary, score).source(score, vocabulary, file.header_row)


def refuse_workbook(file: File, vocabulary: Vocabulary, crs: str | None) -> NoReturn:
    path = Path(file.path)
    raise NicheloadError("{0}: {1} workbooks are not read; save it as .xlsx or CSV", path, path.suffix.lower())


def refuse_raster(file: File, vocabulary: Vocabulary, crs: str | None) -> NoReturn:
    raise NicheloadError("{0}: is a raster; give it as --raster COLUMN={0}", Path(file.path))


def read_json(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    path = Path(file.path)
    try:
        records = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise NicheloadError("{0}: is not valid JSON ({1})", path, error) from None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise NicheloadError("{0}: must hold a list of rows; a map needs the extension .geojson", path)
    return frame_source(str(path), pd.DataFrame(records))
