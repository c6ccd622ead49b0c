"""The derivation: each rule once, and the values of each area side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nicheload.engine.trace import Step, Tracer
from nicheload.engine.variables import VARIABLES
from nicheload.pipeline.complex_parts import LOWEST_PART, LOWEST_PART_NAME
from nicheload.pipeline.estimate_ranges import TESTED_ENDS
from nicheload.pipeline.steps.screen import SCREENING
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.document import Block, Cell, Column, Paragraph, Table
from nicheload.report.permit.wording import NOTHING

MOST_AREAS = 40
_SIDE_BY_SIDE = 4

# These reach the rules as inputs do, but nobody supplied them.
_FOUND_BEFOREHAND = (LOWEST_PART, LOWEST_PART_NAME, *TESTED_ENDS.values())


def annex(areas: Areas) -> list[Block]:
    say, chosen = areas.say, areas.worst(MOST_AREAS).sort_index()
    derived = {name: steps for name, steps in zip(chosen["name"], _traces(areas, chosen), strict=True) if steps}
    if not derived:
        return [Paragraph(say("annex_empty"))]
    # The longest derivation sets the order, in which a value follows those that it needs.
    rules: dict[str, Step] = {}
    for steps in sorted(derived.values(), key=len, reverse=True):
        rules |= {name: step for name, step in steps.items() if name not in rules or step.equation}
    blocks: list[Block] = [Paragraph(say("annex_lead"))]
    if len(chosen) < len(areas.rows):
        blocks.append(Paragraph(say("annex_cut_short", shown=len(chosen), total=say.number(len(areas.rows)))))
    for part in np.array_split(np.array(list(derived), dtype=object), -(-len(derived) // _SIDE_BY_SIDE)):
        group = part.tolist()
        terms = [term for term in rules if any(_has_value(derived[name].get(term)) for name in group)]
        columns = [Column(say("quantity"), list(map(say.label, terms)), 4.4)]
        columns.append(Column(say("unit"), list(map(say.unit, terms)), 1.9))
        columns += [Column(name, [_value(areas, derived[name].get(t)) for t in terms], 2.7, True) for name in group]
        blocks.append(Table(columns, say("annex_values", names=areas.names(group)), say("annex_mark")))
    used = [step for step in rules.values() if step.equation]
    columns = [
        Column(say("quantity"), [say.label(step.name) for step in used], 3),
        Column(say("equation"), [say.prose(step.equation).replace(" * ", " · ") for step in used], 6),
        Column(say("source"), [say.source(step.source) for step in used], 3),
    ]
    return [*blocks, Table(columns, say("annex_rules"))]


def _traces(areas: Areas, chosen: pd.DataFrame) -> Iterator[dict[str, Step]]:
    """Per area its steps by name; none where a bad cell blocks the row."""
    model, start, wanted = areas.study.model, 0, chosen.index.to_numpy()
    for sites in areas.study.chunks():
        for at in wanted[(wanted >= start) & (wanted < start + sites.size)]:
            solution = model.solve(sites.take(np.array([at - start])), SCREENING, tracing=True)
            steps: dict[str, Step] = {}
            if not solution.invalid.all():
                tracer = Tracer(solution.evaluation)
                for verdict in ("screening", "screening_acid"):
                    _gather(tracer.step(verdict), steps)
            yield steps
        start += sites.size


def _gather(step: Step, steps: dict[str, Step]) -> None:
    for source in step.inputs:
        _gather(source, steps)
    if step.name not in steps or step.equation:
        steps[step.name] = step


def _has_value(step: Step | None) -> bool:
    return step is not None and not pd.isna(step.value) and step.value != ""


def _value(areas: Areas, step: Step | None) -> Cell | str:
    if step is None or not _has_value(step):
        return NOTHING
    say, variable = areas.say, VARIABLES.get(step.name)
    if isinstance(step.value, str):
        text = say.code(step.name, step.value)
    else:
        text = f"{step.value:.0f}" if variable and variable.kind == "integer" else say.short(step.value)
    is_computed = step.origin == "computed" or step.name in _FOUND_BEFOREHAND
    return text if is_computed else f"{text}\u00a0{say('supplied')}"
