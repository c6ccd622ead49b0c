"""Which layout a relevé table has. The names of plants show where its parts are."""

import re

import numpy as np

from nicheload.errors import NicheloadError, some, warn
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_absent, is_cover
from nicheload.releves.labels import ASIDE, KNOWN, LATIN, MAPPED, LabelClassifier, is_time
from nicheload.releves.long import LongTable
from nicheload.releves.matrix import Matrix, label_of
from nicheload.releves.table import Written

# The layout is judged on this many rows, and as many columns.
_HEAD = 300


class NoNames(NicheloadError):
    """The table names no plants at all."""


def read_cells(table: ReleveCells, labels: LabelClassifier, header_row: int | None = None) -> Written:
    if header_row is not None:
        if header_row not in table.rows:
            raise NicheloadError("{0}: --header-row {1}: that row is empty", table.name, header_row)
        above = table.rows[table.rows < header_row]
        if len(above):
            warn("{0}: rows above the header are not used: {1}", table.name, some(above))
        table = table.only(table.rows >= header_row)
    if _plots_run_down(table, labels):
        table = table.turn()
        return Matrix(table, *_names_at(table, labels), labels).read()
    at, first = _names_at(table, labels)
    stated = None if header_row is None else 0
    first = max(first, header_row is not None)
    header = _header(table, at, first, labels) if stated is None else stated
    long = LongTable(table, header, at, labels)
    if header >= 0 and _is_matrix(table, header, at, first, long, labels):
        return Matrix(table, at, first, labels, stated).read()
    return long.read()


def _plants(table: ReleveCells, classifier: LabelClassifier) -> np.ndarray:
    """The codes of the first rows and columns, with 0 wherever a cell names no plant.

    A plant is a name of a known genus. If the table has none, any name that looks Latin counts.
    """
    likeness = table.rated(np.s_[:_HEAD, :_HEAD], classifier.likeness)
    return np.where(likeness >= (KNOWN if (likeness == KNOWN).any() else LATIN), table.codes[:_HEAD, :_HEAD], 0)


def _distinct(lines: np.ndarray) -> list[int]:
    return [len(set(line.tolist()) - {0}) for line in lines]


def _plots_run_down(table: ReleveCells, classifier: LabelClassifier) -> bool:
    plants = _plants(table, classifier)
    across, down = _distinct(plants), _distinct(plants.T)
    row, column = int(np.argmax(across)), int(np.argmax(down))
    if not across[row] or across[row] < down[column] or row + 1 == len(table):
        return False
    below = table[row + 1 : row + _HEAD, np.flatnonzero(plants[row])].ravel()
    return 2 * sum(is_cover(text) or is_absent(text) for text in below) > len(below) and any(map(is_cover, below))


def _names_at(table: ReleveCells, classifier: LabelClassifier) -> tuple[int, int]:
    """The column of the names, and the row of the first."""
    plants = _plants(table, classifier)
    counts, ranked = _distinct(plants.T), []
    matches = _matches(table, plants, classifier)
    for at, count in enumerate(counts):
        first = int(np.argmax(plants[:, at] > 0)) if count else len(plants)
        roles = [classifier.ranked_role(text) for text in table[:first, at]]
        row, rank = next(((row, rank) for row, (role, rank) in enumerate(roles) if role == "species"), (None, None))
        headed = row is not None and bool(count or not any(counts))
        # Abbreviations under "Species" give way to a column of full names.
        if 2 * matches[at] < max(matches) and count <= counts[int(np.argmax(matches))]:
            headed = False
        if not count:
            # Without a recognised plant, the names start below their header.
            first = 0 if row is None else row + 1
        ranked.append((rank == MAPPED, headed, matches[at], count, -at, first))
    *signs, at, first = max(ranked)
    if not any(signs) and len(table.columns) > 1:
        raise NoNames(
            "{0}: has no column or row of plant names ({1}); name it with --column THEIRS=species",
            table.name,
            some(filter(None, table[0]), 6),
        )
    return -at, first


def _matches(table: ReleveCells, plants: np.ndarray, classifier: LabelClassifier) -> list[int]:
    """Per column: how many of its names are species of the knowledge base. It matters only among several columns."""
    if np.count_nonzero(plants.any(axis=0)) < 2:
        return [0] * plants.shape[1]
    return [sum(map(classifier.is_species, table.texts[np.unique(column[column > 0])])) for column in plants.T]


def _header(table: ReleveCells, at: int, first: int, classifier: LabelClassifier) -> int:
    """The row above the names with the most known headers, or else the fullest; -1 for a bare list."""
    roles = [{classifier.role(text) for text in table[row, :_HEAD]} - {"", ASIDE} for row in range(first)]
    filled = np.count_nonzero(table.codes[:first], axis=1)
    fitting = [row for row in range(first) if "species" in roles[row] or _may_head(table, row, at, classifier)]
    return max(fitting, key=lambda row: ("species" in roles[row], len(roles[row]), filled[row], -row), default=-1)


def _may_head(table: ReleveCells, row: int, at: int, classifier: LabelClassifier) -> bool:
    """Whether the row may be the header. A Latin name with covers beside it is a record, even of an unknown genus."""
    others = [text for column, text in enumerate(table[row]) if text and column != at]
    return bool(others) and not (classifier.likeness(table[row, at]) == LATIN and all(map(is_cover, others)))


def _is_matrix(
    table: ReleveCells, header: int, at: int, first: int, long: LongTable, classifier: LabelClassifier
) -> bool:
    headers, body = table[header], np.s_[first : first + _HEAD]
    numbered = [text for text in headers[at + 1 :] if text.isdecimal() and not is_time(text)]
    if headers[at] and long.having("plot_id") and (long.having("cover") or len(numbered) < 2):
        return False
    for row in range(first):
        ids = list(filter(None, table[row, at + 1 :]))
        if classifier.role(label_of(table, row, at)) == "plot_id" and not all(map(classifier.role, ids)):
            return True
    covers = long.having("cover")
    if covers:
        return len(covers) > len(set(headers[covers]))
    right = [c for c in range(at + 1, len(headers)) if classifier.role(headers[c]) == ""]
    holding = [c for c in right if any(map(is_cover, table[body, c])) or headers[c].isdecimal()]
    with_gaps = len(holding) > 1 and any(map(is_absent, table[body, holding].ravel()))
    if with_gaps or any(re.search(r"\d", headers[c]) for c in holding):
        return True
    if not holding or long.unnamed_plot_columns():
        return False
    names = table.codes[body, at]
    if len(holding) > 1 and len(set(names)) < len(names):
        raise NicheloadError(
            "{0}: names recur, so which of {1} names the plots? Say so with --column THEIRS=plot_id; for a matrix, "
            "mark absent species with a dot",
            table.name,
            some(headers[holding]),
        )
    return True
