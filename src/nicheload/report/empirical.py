"""The empirical range beside the modelled load: as one cell, and as counts of the rows where the two disagree."""

from dataclasses import dataclass

import pandas as pd

from nicheload.errors import Message
from nicheload.pipeline.steps.assess import NITROGEN


def range_text(low: float, high: float) -> str:
    """
    >>> range_text(7.5, 15.0), range_text(10, float("nan")), range_text(float("nan"), float("nan"))
    ('7.5–15', '10–?', '')
    """
    if pd.isna(low) and pd.isna(high):
        return ""
    return "–".join("?" if pd.isna(end) else f"{end:g}" for end in (low, high))


@dataclass
class Disagreements:
    # Rows whose deposition is within the load, but above the lower end of the range.
    only_load_clears: int = 0
    # Rows whose load is below half the lower end, or above twice the upper end.
    far_from_range: int = 0

    def count(self, results: pd.DataFrame) -> None:
        """Add these rows. A column of text is the user's own, and counts as absent."""
        present = [name for name in NITROGEN if name in results and results[name].dtype.kind == "f"]
        numbers = results[present].reindex(columns=NITROGEN)
        load, low, high, over_load, over_range = (numbers[name] for name in NITROGEN)
        self.only_load_clears += int(((over_load == 0) & (over_range > 0)).sum())
        self.far_from_range += int(((load < low / 2) | (load > 2 * high)).sum())

    def sentences(self) -> list[Message]:
        said = []
        if self.only_load_clears:
            said.append(
                Message(
                    "{0}: CLnutN is not exceeded, but the lower end of the empirical range is.",
                    _rows(self.only_load_clears),
                )
            )
        if self.far_from_range:
            said.append(
                Message(
                    "{0}: CLnutN is below half or above twice the empirical range. If it is modelled, the mass balance "
                    "suits the site poorly, and the range is the safer figure.",
                    _rows(self.far_from_range),
                )
            )
        return said


def _rows(count: int) -> Message:
    return Message("1 row") if count == 1 else Message("{0:,} rows", count)
