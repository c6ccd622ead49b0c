"""The order of an overview's columns, and how it is fitted to a narrow screen."""

import textwrap

_LEADING = ("site_id", "year", "scenario", "screening", "screening_acid")
# Beside a load, these only support the answer.
_SUPPORTING = ("evidence", "possibility")
# What a narrow screen leaves out, in this order, until the rest fits.
_DISPENSABLE = (
    "evidence", "limiting_factor", "limiting_species", "plausible_habitats", "possibility", "cl_nut_n_estimate_high_kg",
    "cl_nut_n_estimate_low_kg", "cl_max_s_high_eq", "cl_max_s_low_eq",
)  # fmt: skip
# The permit test has more to leave out, as its verdict rests on the load that it chose.
_DISPENSABLE_IN_PERMIT = ("ex_nut_n_kg", "ex_emp_n_kg", "cl_emp_min_kg", "cl_nut_n_kg", "natura2000")
# The two ends of a range go together.
_OTHER_END = {"cl_nut_n_estimate_high_kg": "cl_nut_n_estimate_low_kg", "cl_max_s_high_eq": "cl_max_s_low_eq"}
_VERDICTS = ("screening", "screening_acid")
_GAP = 2
_LEAST_FOR_COMMUNITY = 12
_COMMUNITY_LINES = 2


def answer_first(names: list[str]) -> list[str]:
    """
    >>> answer_first(["site_id", "possibility", "cl_nut_n_kg", "screening"])
    ['site_id', 'screening', 'cl_nut_n_kg', 'possibility']
    """
    if "cl_nut_n_kg" not in names:
        return names
    return sorted(names, key=lambda name: (name not in _LEADING, name in _SUPPORTING))


def stacked(header: str, texts: list[str]) -> str:
    """A header broken at its spaces and underscores, so that a column of numbers leaves room for the text columns."""
    words = header.replace("_", " ")
    return textwrap.fill(words, max(map(len, [*words.split(), *texts])), break_on_hyphens=False)


def fitted(
    headers: dict[str, str], cells: dict[str, list[str]], width: int
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Without the columns that would make numbers break over lines. A long name of a community is cut short."""
    headers, cells = dict(headers), dict(cells)
    for name in _VERDICTS:
        if name in cells:
            cells[name] = [text.replace("_", " ").replace(" ", "\n", 1) for text in cells[name]]
            headers[name] = stacked(headers[name], "\n".join(cells[name]).splitlines())
    needs = {name: _width([headers[name], *texts]) + _GAP for name, texts in cells.items()}
    if "community" in needs:
        needs["community"] = min(needs["community"], _LEAST_FOR_COMMUNITY + _GAP)
    for name in (*_DISPENSABLE, *(_DISPENSABLE_IN_PERMIT if "screening" in cells else ())):
        if sum(needs.values()) - _GAP > width:
            needs.pop(name, None)
            needs.pop(_OTHER_END.get(name, name), None)
    if "community" in needs:
        room = max(width - sum(needs.values()) + needs["community"], _LEAST_FOR_COMMUNITY)
        cells["community"] = [
            textwrap.fill(text, room, max_lines=_COMMUNITY_LINES, placeholder=" …") for text in cells["community"]
        ]
    return {name: headers[name] for name in needs}, {name: cells[name] for name in needs}


def _width(texts: list[str]) -> int:
    return max(len(line) for text in texts for line in text.split("\n"))
