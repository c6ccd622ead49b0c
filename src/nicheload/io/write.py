"""Write chunks of results in the format that the file's extension names."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.aliases import moved_names
from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES, Variable
from nicheload.errors import NicheloadError
from nicheload.io.columns import cells
from nicheload.io.columns.result_columns import our_columns
from nicheload.io.columns.table import Source
from nicheload.io.files import guards
from nicheload.io.formats import FORMATS, Kind, format_of
from nicheload.io.german_results import GermanResult
from nicheload.io.sheets import styles, workbook
from nicheload.io.sheets.summary import Summary, add_summary
from nicheload.text.catalogue import translator

__getattr__ = moved_names(__name__)
# Makes a workbook's summary sheet from the chunks, our columns among theirs, and the language.
Summarise = Callable[[Sequence[pd.DataFrame], Mapping[str, Variable], str], Summary | None]
_LINES = 4096
# Text that can become a number without looking different: no leading or trailing zeros, and nothing like 1.250.
_NUMBER = re.compile(rf"(?!{cells.AMBIGUOUS}$)-?(0|[1-9]\d{{0,9}})(\.\d{{0,9}}[1-9])?")


def check_suffix(path: Path) -> None:
    if format_of(path).writer is None:
        choices = ", ".join(found.suffixes[0] for found in FORMATS if found.writer)
        raise NicheloadError("{0}: unknown format '{1}'; choose from {2}", path, path.suffix, choices)


def write_chunks(
    chunks: Iterable[pd.DataFrame],
    path: Path,
    german: bool = False,
    source: Source | None = None,
    language: str = "en",
    summarise: Summarise | None = None,
) -> None:
    """`german` writes CSV for German Excel: semicolons, decimal commas and a byte-order mark.

    The language "de" does so too, with German headers and words. Formats that programs read keep our names and codes.
    """
    check_suffix(path)
    translator(language)
    file_format = format_of(path)
    write = resolve_name(str(file_format.writer))
    if file_format.kind in (Kind.MAP, Kind.RASTER):
        write(chunks, path, source)
    elif file_format.kind is Kind.TABLE:
        write(map(without_geometry, chunks), path)
    elif file_format.kind is Kind.WORKBOOK:
        write(chunks, path, german, language, source.headers if source else (), summarise)
    else:
        write(chunks, path, german, language, source.headers if source else ())


def write_csv(chunks: Iterable[pd.DataFrame], path: Path, german: bool, language: str, read: Collection[str]) -> None:
    with path.open("wb") as stream:
        write_text(chunks, stream, None, german, language, read)


def write_tsv(chunks: Iterable[pd.DataFrame], path: Path, german: bool, language: str, read: Collection[str]) -> None:
    with path.open("wb") as stream:
        write_text(chunks, stream, "\t", german, language, read)


def without_geometry(chunk: pd.DataFrame) -> pd.DataFrame:
    shapes = [name for name, kind in chunk.dtypes.items() if kind.name == "geometry"]
    return chunk.drop(columns=shapes) if shapes else chunk


def _is_own(name: str) -> bool:
    """A user's column that is passed on as text, and may hold numbers."""
    return name not in VARIABLES and name not in ALL_NOTE_COLUMNS and not re.search(r"(_|\b)(id|code|nr)$", name, re.I)


def _for_readers(
    chunks: Iterable[pd.DataFrame], language: str, read: Collection[str]
) -> tuple[Iterable[pd.DataFrame], dict[str, str]]:
    """The chunks with their cells in the language, and the headers that differ from our names."""
    plain = map(without_geometry, chunks)
    first = next(plain, None)
    if first is None:
        return plain, {}
    names = list(map(str, first.columns))
    numeric = [name for name, variable in our_columns(names, read).items() if variable.numeric]
    typed = (_with_numbers(chunk, numeric) for chunk in chain([first], plain))
    if language != "de":
        return typed, {}
    result = GermanResult(names, read)
    return map(result.worded, typed), result.headers


def _with_numbers(chunk: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Turn these columns from text into numbers.

    The columns of an earlier result pass through as text, and German Excel would read the text 2.345 as 2345.
    """
    typed = chunk.copy(deep=False)
    for position, (name, column) in enumerate(chunk.items()):
        if name in names and pd.api.types.is_string_dtype(column):
            with suppress(ValueError):
                typed.isetitem(position, pd.to_numeric(column))
    return typed


def write_text(
    chunks: Iterable[pd.DataFrame],
    stream: BinaryIO,
    delimiter: str | None,
    german: bool,
    language: str = "en",
    read: Collection[str] = (),
) -> None:
    """`read` are the headers of the input."""
    german = german or language == "de"
    if german:
        chunks, headers = _for_readers(chunks, language, read)
    else:
        chunks, headers = map(without_geometry, chunks), {}
    delimiter = delimiter or (";" if german else ",")
    ending = "\r\n" if german else "\n"
    for count, chunk in enumerate(chunks):
        if not count:
            header = delimiter.join(_quoted(headers.get(name, name), delimiter) for name in map(str, chunk.columns))
            stream.write(f"{header}{ending}".encode("utf-8-sig" if german else "utf-8"))
        columns = [_as_text(column, delimiter, german) for _, column in chunk.items()]
        # Notes make long lines, so only a few are held at a time.
        for start in range(0, len(chunk), _LINES):
            some = (column.slice(start, _LINES).cast(pa.string()) for column in columns)
            lines = pc.binary_join_element_wise(*some, delimiter, null_handling="replace")
            whole = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), ending)
            stream.writelines([whole[0].as_buffer(), ending.encode()])


def _quoted(text: str, delimiter: str) -> str:
    text = cells.shielded(text)
    # A semicolon is quoted too, so that a German Excel cannot split a cell there.
    if any(map(text.__contains__, f'{delimiter}"\r\n;')):
        return '"' + text.replace('"', '""') + '"'
    return text


def _as_text(column: pd.Series, delimiter: str, german: bool) -> Any:
    if column.dtype.kind in "fiu":
        text = pa.array(column, from_pandas=True).cast(pa.string())
        text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        return pc.replace_substring(text, ".", ",") if german else text
    codes, distinct = pd.factorize(column.astype(str) if column.dtype == object else column)
    written = list(map(str, distinct.tolist()))
    if german and _is_own(str(column.name)):
        written = [text.replace(".", ",") if _NUMBER.fullmatch(text) else text for text in written]
    texts = pa.array([*(_quoted(text, delimiter) for text in written), ""], pa.string())
    # A missing cell has the code -1, which the modulo turns into the empty text at the end.
    return pa.DictionaryArray.from_arrays(codes % len(texts), texts)


def write_json(chunks: Iterable[pd.DataFrame], path: Path) -> None:
    separator = "[\n"
    with path.open("wb") as stream:
        for chunk in chunks:
            if len(chunk):
                text = chunk.to_json(orient="records", double_precision=15, force_ascii=False, date_format="iso")
                stream.write(f"{separator}{text[1:-1]}".encode())
                separator = ",\n"
        stream.write(b"[]\n" if separator == "[\n" else b"\n]\n")


def write_workbook(
    chunks: Iterable[pd.DataFrame],
    path: Path,
    german: bool,
    language: str,
    read: Collection[str],
    summarise: Summarise | None = None,
) -> None:
    """`german` has no effect, since a workbook stores numbers without a decimal mark."""
    chunks, headers = _for_readers(chunks, language, read)
    # Held back until the size is known to fit, since writing a workbook is slow.
    kept, rows = [], 0
    for chunk in chunks:
        kept.append(chunk)
        rows += len(chunk)
        if rows >= workbook.MAX_ROWS:
            raise NicheloadError("{0}: a sheet holds {1:,} rows; write CSV or Parquet", path.name, workbook.MAX_ROWS)
    names = list(map(str, kept[0].columns))
    ours = our_columns(names, read)
    titles = [headers.get(name, name) for name in names]
    formats, widths = [], []
    for at, name in enumerate(names):
        formats.append(styles.number_format(ours.get(name), [chunk.iloc[:, at] for chunk in kept]))
        widths.append(styles.column_width(titles[at], kept[0].iloc[:, at], formats[-1]))
    book = workbook.new_workbook()
    sheet = workbook.add_sheet(book, "results", titles, widths)
    makers = [workbook.number_cells(sheet, shown) if shown else None for shown in formats]
    for chunk in kept:
        for row in zip(*(_sheet_cells(column) for _, column in chunk.items()), strict=True):
            pairs = zip(row, makers, strict=True)
            workbook.append_row(sheet, (make(value) if make and value is not None else value for value, make in pairs))
    summary = summarise(kept, ours, language) if summarise else None
    if summary:
        add_summary(book, summary, language)
    if ours:
        styles.add_legend(book, ours, headers, language)
    book.save(path)


def _sheet_cells(column: pd.Series) -> list[Any]:
    values = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind in "fiub":
        return values
    own = _is_own(str(column.name))
    written = [None if value is None else str(value)[: guards.MAX_CELL_CHARACTERS] for value in values]
    return [float(text) if own and text and _NUMBER.fullmatch(text) else text or None for text in written]
