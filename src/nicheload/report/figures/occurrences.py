"""A species' niche against its occurrences in a survey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nicheload.curation.calibration.proposals import PROPOSED, Finding
from nicheload.engine.variables import factor_column
from nicheload.kb.rows import corners_of
from nicheload.report.plots import (
    BLUE,
    DRAWING,
    GREY,
    ORANGE,
    axis_label,
    literal_text,
    new_figure,
    with_decimal_mark,
    wrapped_text,
)
from nicheload.text.catalogue import translator

_MOST_PANELS, _COLUMNS = 12, 3


def occurrence_plot(findings: Sequence[Finding], language: str = "en") -> Figure:
    """One panel for each of the first findings."""
    shown, say = findings[:_MOST_PANELS], translator(language)
    columns = min(len(shown), _COLUMNS)
    rows = -(-len(shown) // columns)
    with DRAWING:
        figure, axes = new_figure(language, 2.3 * rows + 0.7, rows, columns, sharey=True)
        for panel, finding in zip(axes, shown, strict=False):
            _draw(panel, finding, language)
        for panel in axes[len(shown) :]:
            panel.axis("off")
        for panel in axes[::columns]:
            panel.set_ylabel(say("Possibility [0 to 1]"))
        entries = {text: line for panel in axes for line, text in zip(*panel.get_legend_handles_labels(), strict=True)}
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _draw(panel: Any, finding: Finding, language: str) -> None:
    say, response = translator(language), finding.response
    grid, frequency, _ = response.frequencies()
    if frequency.any():
        # Bars, so that a stretch with too few plots stays empty.
        label = say("frequency, as a share of its peak")
        panel.bar(grid, frequency / frequency.max(), response.step, color="#e0e0e0", linewidth=0, label=label)
    panel.plot(corners_of(finding.niche), (0, 1, 1, 0), color=BLUE, label=say("present niche"))
    if finding.status == PROPOSED:
        panel.plot(corners_of(finding.proposal), (0, 1, 1, 0), "--", color=ORANGE, label=say("proposed niche"))
    for values, height, colour, label in (
        (response.found, -0.07, "black", say("occurrences")),
        (response.surveyed, -0.17, GREY, say("all plots")),
    ):
        marks = np.unique(values)
        panel.plot(marks, np.full(len(marks), height), "|", color=colour, markersize=6, mew=0.6, label=label)
    panel.set_title(f"{wrapped_text(literal_text(finding.species), 34)} (n = {len(response.found)})", fontsize=9)
    panel.set_xlabel(wrapped_text(axis_label(factor_column(finding.niche.factor), language), 34), fontsize=9)
    panel.set_yticks([0, 0.5, 1], ["0", with_decimal_mark("0.5", language), "1"])
    panel.set_ylim(-0.24, 1.06)
