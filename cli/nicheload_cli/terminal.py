"""What the commands print. Users' text is never read as markup or as control codes."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nicheload.errors import Message
from nicheload_cli.apps import INVOCATION

SHOWN_ROWS = 30
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Without a terminal there is no width to fit, and wrapping would only break lines up.
_PIPED_WIDTH = 220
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
    print(plain(spoken(message)), file=sys.stderr)


def tell(message: str) -> None:
    """To standard output, as part of the results."""
    print(plain(spoken(message)))


def remark(text: str) -> None:
    say(Message("note: {0}", Message(text)))


def show_table(
    table: Any,
    title: str = "",
    columns: Sequence[str] = (),
    most: int | None = SHOWN_ROWS,
    language: str = "en",
    read: Sequence[str] = (),
) -> None:
    """The first rows of a DataFrame, without columns that are empty. One wide row is printed downwards.

    `read` are the headers of the input, whose own columns are never translated.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from nicheload.io.german_results import GermanResult
    from nicheload.report.columns import column_texts

    german = GermanResult(list(map(str, table.columns)), read) if language == "de" else None
    head = german.worded(table.iloc[:most]) if german else table.iloc[:most]
    cells = {str(n): list(map(plain, column_texts(str(n), head[n]))) for n in (columns or head.columns) if n in head}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    if len(head) > 1:
        cells |= {name: list(map(few_names, cells[name])) for name in _SPECIES_LISTS if name in cells}
    numbers = {name for name in cells if table[name].dtype.kind in "fiu"}
    if german:
        cells |= {name: [text.replace(".", ",") for text in cells[name]] for name in numbers}
        cells = {german.header(name): texts for name, texts in cells.items()}
        numbers = set(map(german.header, numbers))
    if title:
        print(f"\n{plain(spoken(title))}")
    if not cells:
        tell(Message("  (none)"))
        return
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, highlight=False)
    downwards = len(head) == 1 and len(cells) > 6
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=not downwards, pad_edge=False, collapse_padding=True)
    for name in ("", "") if downwards else cells:
        numeric = name in numbers
        # A header may break at its underscores, so that numbers keep their room on a narrow screen.
        header = plain(name).replace("_", " ") if numeric and console.width < 150 else plain(name)
        grid.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in ((name, texts[0]) for name, texts in cells.items()) if downwards else zip(*cells.values(), strict=True):
        grid.add_row(*map(Text, row))
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(head) < len(table):
        tell(Message("... and {0:,} more rows; -o FILE writes them all", len(table) - len(head)))


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield lambda rows: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), bars.TextColumn("sites"), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda rows: bar.advance(task, rows)
