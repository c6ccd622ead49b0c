"""What the commands print. Users' text is never read as markup or as control codes."""

import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nicheload.errors import Message
from nicheload_cli.apps import INVOCATION

SHOWN_ROWS = 30
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Without a terminal there is no width to fit, and wrapping would only break lines up.
_PIPED_WIDTH = 220
_NARROW = 150
# On a narrow screen, in place of German headers whose words are much longer than their numbers.
_SHORT_GERMAN = {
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
    print(plain(spoken(message)), file=sys.stderr)


def tell(message: str) -> None:
    """To standard output, as part of the results."""
    print(plain(spoken(message)))


def remark(text: str) -> None:
    say(Message("note: {0}", Message(text)))


def _with_one_range(cells: dict[str, list[str]], rows: Any, header: str) -> dict[str, list[str]]:
    """Both ends of the empirical range in one column, at the place of the lower one."""
    from nicheload.report.empirical import range_text

    merged = {}
    for name, texts in cells.items():
        if name == "cl_emp_min_kg":
            merged[header] = list(map(range_text, rows["cl_emp_min_kg"], rows["cl_emp_max_kg"]))
        elif name != "cl_emp_max_kg":
            merged[name] = texts
    return merged


def _stacked(header: str, texts: list[str]) -> str:
    """A header broken at its spaces and underscores, so that a column of numbers leaves room for the text columns."""
    words = header.replace("_", " ")
    return textwrap.fill(words, max(map(len, [*words.split(), *texts])), break_on_hyphens=False)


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
    from nicheload.report.empirical import Disagreements

    german = GermanResult(list(map(str, table.columns)), read) if language == "de" else None
    head = german.worded(table.iloc[:most]) if german else table.iloc[:most]
    cells = {str(n): list(map(plain, column_texts(str(n), head[n]))) for n in (columns or head.columns) if n in head}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    if len(head) > 1:
        cells |= {name: list(map(few_names, cells[name])) for name in _SPECIES_LISTS if name in cells}
    numbers = {name for name in cells if table[name].dtype.kind in "fiu"}
    if columns and {"cl_emp_min_kg", "cl_emp_max_kg"} <= numbers:
        header = spoken(Message("empirical range"))
        cells, numbers = _with_one_range(cells, head, header), (numbers - {"cl_emp_min_kg", "cl_emp_max_kg"}) | {header}
    if german:
        cells |= {name: [text.replace(".", ",") for text in cells[name]] for name in numbers}
    if title:
        print(f"\n{plain(spoken(title))}")
    if not cells:
        tell(Message("  (none)"))
        return
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, highlight=False)
    downwards = len(head) == 1 and len(cells) > 6
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=not downwards, pad_edge=False, collapse_padding=True)
    headers = {name: plain(german.header(name) if german else name) for name in cells}
    if downwards:
        grid.add_column(overflow="fold")
        grid.add_column(overflow="fold")
        for name, texts in cells.items():
            grid.add_row(Text(headers[name]), Text(texts[0]))
    else:
        for name, header in headers.items():
            if name in numbers and console.width < _NARROW:
                header = _stacked(_SHORT_GERMAN.get(name, header) if german else header, cells[name])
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
