"""The user's own columns of a site table, and those among them that look like a further part of a deposition."""

import re
from functools import cache

import numpy as np

from nicheload.engine import topics
from nicheload.engine.notes import Notes
from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES, fold
from nicheload.errors import Column
from nicheload.io.columns.table import GEOMETRY
from nicheload.io.parse import texts
from nicheload.pipeline.inputs.sites import Sites

# By folded header. The first that fits counts.
_LOOKS_LIKE = {
    "cl_nut_n_kg": re.compile("criticalload|^cl($|beh|n$|emp|nut|wert|kg|lrt)"),
    "other_projects_n_kg": re.compile(
        "otherproj|(andere|weitere|dritt|fremd).*(vorhaben|projekt|plan|anlage)|kumul|cumul|summation"
    ),
    "project_n_kg": re.compile("zusatzb|zusatzdep|^projectn|^projectdep|^zb"),
    "n_dep_kg": re.compile(
        "vorbel|hintergrund|background|^ndep|^neintrag|stickstoff(dep|eintrag)|^vb|vb$|^n(trocken|nass|dry|wet)"
    ),
}
# Any other flux of nitrogen may be that of a further source.
_IN_KG_OF_N = re.compile("kgnha")
# These give no further nitrogen.
_OTHER = re.compile(
    "jahr|year|datum|date|qulle|source|schwefel|sul(ph|f)ur|so[24]|saure|acid|skg|pct|proz|fehler|error|rund|round|klass"
    "|gesamtbel|uberschr|addednkg"
)


@cache
def _result_titles() -> frozenset[str]:
    return frozenset(fold(title) for v in VARIABLES.values() if not v.givable for title in (v.label, v.label_de))


def own_columns(sites: Sites) -> list[str]:
    """The columns that are only passed on, without the results of an earlier run."""

    def is_ours(header: str) -> bool:
        title = re.split(r" [\[(]", header)[0]
        return (
            header.removeprefix("input_") in (*VARIABLES, *ALL_NOTE_COLUMNS, GEOMETRY)
            or fold(title) in _result_titles()
        )

    return [header for header in sites.frame.columns if header not in sites.given and not is_ours(str(header))]


def note_further_loads(sites: Sites, notes: Notes) -> None:
    """Flag the rows where an unused column may hold more of the background or of a project, or a critical load."""
    for header in own_columns(sites):
        name = next((name for name, pattern in _LOOKS_LIKE.items() if pattern.search(fold(header))), None)
        if name is None and _IN_KG_OF_N.search(fold(header)):
            name = "other_projects_n_kg"
        if name == "cl_nut_n_kg" and name in sites.given:
            continue
        if name and not _OTHER.search(fold(header)):
            cells = texts(sites.frame[header])
            above_zero = np.array([*(bool(re.search("[1-9]", str(cell))) for cell in cells.categories), False])
            notes.about(name).flag(
                above_zero[cells.codes],
                "the column {0} is not used, but looks like a part of {1}; add it in, or remove it",
                header,
                Column(name),
                topic=topics.PARTIAL_INPUT,
            )
