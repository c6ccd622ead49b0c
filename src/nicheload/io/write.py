"""Write chunks of results in the format that the file's extension names."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from operator import call
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, BinaryIO

import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.threads import in_order
from nicheload.engine.variables import Variable
from nicheload.errors import NicheloadError
from nicheload.io.columns.result_columns import our_columns
from nicheload.io.columns.table import Source
from nicheload.io.files import guards
from nicheload.io.formats import FORMATS, Kind, format_of
from nicheload.io.german_results import GermanResult
from nicheload.io.lines.blocks import blocks
from nicheload.io.lines.dialect import NUMBER, Dialect, is_own
from nicheload.io.sheets import styles, workbook
from nicheload.io.sheets.summary import Summary, add_summary
from nicheload.text.catalogue import translator

__getattr__ = moved_names(__name__)
# Makes a workbook's summary sheet from the chunks, our columns among theirs, and the language.
Summarise = Callable[[Sequence[pd.DataFrame], Mapping[str, Variable], str], Summary | None]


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
    threads: int | None = None,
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
        write(chunks, path, german, language, source.headers if source else (), threads)


def write_csv(
    chunks: Iterable[pd.DataFrame],
    path: Path,
    german: bool,
    language: str,
    read: Collection[str],
    threads: int | None = None,
) -> None:
    with path.open("wb") as stream:
        write_text(chunks, stream, None, german, language, read, threads)


def write_tsv(
    chunks: Iterable[pd.DataFrame],
    path: Path,
    german: bool,
    language: str,
    read: Collection[str],
    threads: int | None = None,
) -> None:
    with path.open("wb") as stream:
        write_text(chunks, stream, "\t", german, language, read, threads)


def without_geometry(chunk: pd.DataFrame) -> pd.DataFrame:
    shapes = [name for name, kind in chunk.dtypes.items() if kind.name == "geometry"]
    return chunk.drop(columns=shapes) if shapes else chunk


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
    threads: int | None = None,
) -> None:
    """`read` are the headers of the input. `threads` format the lines."""
    german = german or language == "de"
    if german:
        chunks, headers = _for_readers(chunks, language, read)
    else:
        chunks, headers = map(without_geometry, chunks), {}
    dialect = Dialect(delimiter or (";" if german else ","), german)

    def all_blocks() -> Iterator[Callable[[], Any]]:
        for count, chunk in enumerate(chunks):
            if not count:
                names = (dialect.quoted(headers.get(name, name)) for name in map(str, chunk.columns))
                header = dialect.delimiter.join(names) + dialect.ending
                yield partial(header.encode, "utf-8-sig" if german else "utf-8")
            yield from blocks(chunk, dialect)

    for lines in in_order(call, all_blocks(), threads):
        stream.write(memoryview(lines))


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
    own = is_own(str(column.name))
    written = [None if value is None else str(value)[: guards.MAX_CELL_CHARACTERS] for value in values]
    return [float(text) if own and text and NUMBER.fullmatch(text) else text or None for text in written]
