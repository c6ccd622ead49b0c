"""A user's table of class shares, to stand beside those of a region."""

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import Variable
from nicheload.errors import NicheloadError, unknown, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.load_classes import BOUNDS, class_names
from nicheload.io.columns.table import TableLike
from nicheload.io.parse import read_table

_COLUMNS = Vocabulary(
    [
        Variable("quantity", "text", aliases=("Größe",)),
        Variable("lower", low=0, aliases=("von",)),
        Variable("upper", low=0, aliases=("bis",)),
        Variable("share_pct", unit="%", low=0, high=100, aliases=("Anteil",)),
        Variable("source", "text", aliases=("Quelle",)),
    ]
)
_NEEDED = ("quantity", "lower", "upper", "share_pct")
_QUANTITIES = [name for name in BOUNDS if name != "cl_emp_min_kg"]
# Published shares are rounded, so that they seldom add up to 100 exactly.
_SLACK_PCT = 2


def reference_shares(table: TableLike) -> dict[str, dict[str, Floats]]:
    """By quantity and source, the share of each class in per cent. A class without a row has NaN."""
    parsed = read_table(table, _COLUMNS, "the reference shares")
    parsed.require(*_NEEDED)
    parsed.refuse_problems()
    parsed.refuse_gaps("quantity", "share_pct")
    if parsed.frame.empty:
        raise NicheloadError("{0}: has no rows below its header", parsed.name)
    rows = parsed.frame.reindex(columns=[*_NEEDED, "source"]).astype(object)
    found: dict[str, dict[str, Floats]] = {}
    for row, quantity, lower, upper, share, source in rows.fillna(
        {"lower": 0, "upper": np.inf, "source": ""}
    ).itertuples():
        if quantity not in _QUANTITIES:
            raise NicheloadError("{0}, row {1}: {2}", parsed.name, row, unknown("column", quantity, _QUANTITIES))
        ends = np.round([*BOUNDS[quantity], np.inf], 6)
        matching = np.flatnonzero((ends[:-1] == lower) & (ends[1:] == upper))
        if not len(matching):
            raise NicheloadError(
                "{0}, row {1}: lower and upper are not the ends of a class of {2}; its classes are {3}",
                parsed.name,
                row,
                quantity,
                ", ".join(class_names(quantity)),
            )
        shares = found.setdefault(quantity, {}).setdefault(source, np.full(len(BOUNDS[quantity]), np.nan))
        if not np.isnan(shares[matching[0]]):
            raise NicheloadError(
                "{0}, row {1}: this class has a share already; tell references apart by a column source",
                parsed.name,
                row,
            )
        shares[matching[0]] = share
    for quantity, sources in found.items():
        for shares in sources.values():
            are_fractions = np.isclose(np.nansum(shares), 1, atol=_SLACK_PCT / 100)
            if are_fractions or np.nansum(shares) > 100 + _SLACK_PCT or shares.sum() < 100 - _SLACK_PCT:
                warn("{0}: the shares of {1} add up to {2:g} %, not 100", parsed.name, quantity, np.nansum(shares))
    return found
