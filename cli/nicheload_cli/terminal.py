"""What the commands print. Users' text is never read as markup or as control codes."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nicheload.errors import Message
from nicheload_cli.apps import INVOCATION
from nicheload_cli.layout import answer_first, fitted, stacked

SHOWN_ROWS = 30
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Without a terminal there is no width to fit, and wrapping would only break lines up.
_PIPED_WIDTH = 220
_NARROW, _VERY_NARROW = 150, 85
# On a narrow screen, in place of German headers whose words are much longer than their numbers.
_SHORT_GERMAN = {
    "site_id": "Standort",
    "community": "Gesellschaft",
    "natura2000": "LRT",
    "possibility": "Mög- lich- keit",
    "cl_nut_n_kg": "CLnutN [kg]",
    "cl_nut_n_low_kg": "CLnutN min. [kg]",
    "cl_nut_n_high_kg": "CLnutN max. [kg]",
    "cl_nut_n_estimate_low_kg": "CLnutN gesch. min. [kg]",
    "cl_nut_n_estimate_high_kg": "CLnutN gesch. max. [kg]",
    "ex_nut_n_kg": "über CLnutN [kg]",
    "ex_emp_n_kg": "über Unter- grenze [kg]",
    "cl_max_s_eq": "CLmaxS [eq]",
    "cl_max_s_low_eq": "CLmaxS min. [eq]",
    "cl_max_s_high_eq": "CLmaxS max. [eq]",
    "ex_acid_eq": "Säure über CL [eq]",
    "screening_load_kg": "maßg. CL [kg]",
    "total_n_kg": "Gesamt- belas- tung [kg]",
    "headroom_kg": "Spiel- raum [kg]",
    "area_affected_ha": "betrof- fen [ha]",
}
_SPECIES_LISTS = ("ph_crit_species", "bs_crit_species", "cn_crit_species", "set_by", "others")


def few_names(names: str) -> str:
    """Species that tie would make a table's column too wide."""
    first, *others = names.split("; ")
    return f"{first} +{len(others)}" if others else first


def plain(text: str) -> str:
    return _CONTROL.sub("?", text)


def spoken(message: str | Exception) -> str:
    """A message, error or warning in the language of the running command. Any other text stays as it is."""
    invocation = INVOCATION.get(None)
    if invocation is None or invocation.language == "en" or not isinstance(message, Message | Exception):
        return str(message)
    from nicheload.text.messages import worded

    return worded(message, invocation.language)


def say(message: str) -> None:
    """To standard error, which results never go to."""
    # In a log that takes both streams, the answer must still come first.
    sys.stdout.flush()
    print(plain(spoken(message)), file=sys.stderr)


def say_wrapped(message: str, indent: str = "  ") -> None:
    """On a terminal, a long message breaks between words. In a log it stays one line."""
    text = spoken(message)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(text, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)
    say(str(text))


def tell(message: str) -> None:
    """To standard output, as part of the results."""
    print(plain(spoken(message)))


def remark(text: str) -> None:
    say_wrapped(Message("note: {0}", Message(text)))


def show_table(
    table: Any,
    title: str = "",
    columns: Sequence[str] = (),
    most: int | None = SHOWN_ROWS,
    language: str = "en",
    read: Sequence[str] = (),
    is_whole: bool = True,
) -> None:
    """The first rows of a DataFrame, without columns that are empty. One wide row is printed downwards.

    `read` are the headers of the input, whose own columns are never translated. Below a whole table with an
    empirical range stands how many of its rows disagree with that.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from nicheload.io.german_results import GermanResult
    from nicheload.report.columns import column_texts
    from nicheload.report.empirical import Disagreements, range_text

    german = GermanResult(list(map(str, table.columns)), read) if language == "de" else None
    head = german.worded(table.iloc[:most]) if german else table.iloc[:most]
    cells = {str(n): list(map(plain, column_texts(str(n), head[n]))) for n in (columns or head.columns) if n in head}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    if len(head) > 1:
        cells |= {name: list(map(few_names, cells[name])) for name in _SPECIES_LISTS if name in cells}
    numbers = {name for name in cells if table[name].dtype.kind in "fiu"}
    has_range = bool(columns) and {"cl_emp_min_kg", "cl_emp_max_kg"} <= numbers
    if has_range:
        # Both ends in one column, at the place of the lower one.
        cells["cl_emp_min_kg"] = list(map(range_text, head["cl_emp_min_kg"], head["cl_emp_max_kg"]))
        del cells["cl_emp_max_kg"]
        numbers.remove("cl_emp_max_kg")
    if german:
        cells |= {name: [text.replace(".", ",") for text in cells[name]] for name in numbers}
    if title:
        print(f"\n{plain(spoken(title))}")
    if not cells:
        tell(Message("  (none)"))
        return
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, highlight=False)
    downwards = len(head) == 1 and len(cells) > 6
    if columns:
        cells = {name: cells[name] for name in answer_first(list(cells))}
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=not downwards, pad_edge=False, collapse_padding=True)
    headers = {name: plain(german.header(name) if german else name) for name in cells}
    if has_range:
        is_short = german and console.width < _VERY_NARROW and not downwards
        headers["cl_emp_min_kg"] = "empir. Spanne [kg]" if is_short else spoken(Message("empirical range"))
    if downwards:
        grid.add_column(overflow="fold")
        grid.add_column(overflow="fold")
        for name, texts in cells.items():
            grid.add_row(Text(headers[name]), Text(texts[0]))
    else:
        if console.width < _NARROW:
            short = {name: _SHORT_GERMAN.get(name, header) if german else header for name, header in headers.items()}
            headers |= {name: stacked(short[name], cells[name]) for name in numbers}
            if columns:
                headers, cells = fitted(short | {name: headers[name] for name in numbers}, cells, console.width)
        for name, header in headers.items():
            grid.add_column(Text(header), justify="right" if name in numbers else "left", overflow="fold")
        for row in zip(*cells.values(), strict=True):
            grid.add_row(*map(Text, row))
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(head) < len(table):
        tell(Message("... and {0:,} more rows; -o FILE writes them all", len(table) - len(head)))
    if is_whole and "cl_emp_min_kg" in columns:
        disagreements = Disagreements()
        disagreements.count(table)
        for sentence in disagreements.sentences():
            say(sentence)


@contextmanager
def progress(total: int | None, counted: str = "sites") -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield lambda rows: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), bars.TextColumn(counted), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda rows: bar.advance(task, rows)
