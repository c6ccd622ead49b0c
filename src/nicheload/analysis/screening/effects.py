"""Sorts the assumptions by their effect on the verdict, row by row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nicheload.engine.arrays import Mask, among
from nicheload.engine.notes import Note
from nicheload.pipeline.model import Solution
from nicheload.pipeline.steps.screened_areas import screened_areas

# An assumption acts on the tested deposition or a threshold, on a critical load that decided, or on neither.
DIRECT, BY_LOAD, IDLE = EFFECTS = ("assumed_direct", "assumed_by_load", "assumed_idle")
# This note comes from a check beside the loads, but is about what they rest on.
_OF_THE_NICHES = "model_labelled_niches"
_LOADS = {
    "nitrogen": ("cl_nut_n_kg",),
    "acid": ("screening_max_s_eq", "screening_max_n_eq"),
    "empirical": ("cl_emp_min_kg",),
}


def by_effect(
    assumptions: list[Note], solution: Solution, results: Mapping[str, Any], estimate_turns: Mask
) -> dict[str, list[Note]]:
    """Per effect, each note with the rows on which it has that effect."""
    behind = _templates_behind(solution)
    of_loads = set().union(*behind.values())
    direct = {note.template for note in (*solution.input_notes, *screened_areas(solution, results)[1])}
    direct |= {note.template for notes in solution.evaluation.written.values() for note in notes} - of_loads
    decides = _deciding(results, estimate_turns)
    found: dict[str, list[Note]] = {effect: [] for effect in EFFECTS}
    for note in assumptions:
        if note.template in direct and note.topic != _OF_THE_NICHES:
            found[DIRECT].append(note)
            continue
        # A note that no rule wrote says why there is no modelled load.
        loads = [load for load, templates in behind.items() if note.template in templates] or ["nitrogen", "acid"]
        if note.topic == _OF_THE_NICHES:
            loads = list(_LOADS)
        if "empirical" in loads and len(loads) > 1:
            loads[loads.index("empirical")] = "community"
        matters = np.any([decides[load] for load in loads], axis=0)
        found[BY_LOAD].append(note.on(matters))
        found[IDLE].append(note.on(~matters))
    return found


def _templates_behind(solution: Solution) -> dict[str, set[str]]:
    """Per kind of critical load, the notes of the rules that lead to it."""
    graph, written = solution.model.method.graph, solution.evaluation.written
    return {
        load: {note.template for rule in graph.plan(names) for note in written.get(rule, ())}
        for load, names in _LOADS.items()
    }


def _deciding(results: Mapping[str, Any], estimate_turns: Mask) -> dict[str, Mask]:
    """Per kind of critical load, the rows whose verdict rests on it. The cut-off needs none."""
    needs_load = ~among(results["screening_step"], ["below_cut_off"])
    empirical = needs_load & among(results["screening_load_basis"], ["empirical_low", "empirical_high"])
    given = among(results["screening_load_basis"], ["given"])
    return {
        "nitrogen": (needs_load & ~empirical & ~given) | estimate_turns,
        "acid": ~among(results["screening_acid_step"], ["below_cut_off"]),
        "empirical": empirical,
        # Without a mapped habitat, the range follows the community that the site's data chose.
        "community": empirical & ~among(results["evidence"], ["habitat"]),
    }
