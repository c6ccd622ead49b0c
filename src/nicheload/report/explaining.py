"""The derivation of one site's results, as a tree, as text and as a table."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.notes import WARNINGS
from nicheload.engine.trace import Step, Tracer
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, unknown, warn
from nicheload.io.columns.cells import text_of
from nicheload.io.columns.ids import bare_id
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.method import Parameter
from nicheload.pipeline.model import Model, Solution
from nicheload.pipeline.steps.assess import assessment, carbon_task
from nicheload.pipeline.study import Study
from nicheload.report.pruning import pruned
from nicheload.report.reasoning import why_this_community
from nicheload.text.catalogue import translator
from nicheload.text.phrasing import Phrasing, for_cell, for_rows

_USUAL = (
    "community_id", "possibility", "cl_nut_n_kg", "cl_emp_min_kg", "cl_emp_max_kg", "cl_max_s_eq", "cl_max_n_eq",
    "ex_nut_n_kg", "ex_emp_n_kg", "ex_acid_eq",
)  # fmt: skip
_LINE_WIDTH = 110
ORIGINS = {"input": "input", "filled": "filled in", "override": "given, not computed", "missing": "missing"}
KINDS = {"problems": "problem", "assumptions": "assumption", "flags": "flag"}


def shown(value: Any) -> str:
    """A value for reading: four significant digits, but no exponent for large numbers.

    >>> shown(1643.3542), shown(0.123456), shown(None)
    ('1643', '0.1235', '')
    """
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return str(value)


@dataclass(frozen=True, repr=False)
class Explanation:
    """Print it for the whole tree. In a notebook it shows as a tree that unfolds."""

    site: str
    solution: Solution
    # The site's row of `assess --all-terms`, or of `carbon` if only its terms are asked for.
    result: pd.Series
    steps: list[Step]

    @property
    def reason(self) -> str:
        """Why the site has its community, in two or three sentences."""
        return " ".join(for_cell(text, self.solution.model.language) for text in why_this_community(self.solution))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "depth": depth,
                "term": step.name,
                "meaning": step.label,
                "value": step.value if isinstance(step.value, float) else np.nan,
                "text": step.value if isinstance(step.value, str) else "",
                "unit": step.unit,
                "origin": "see above" if step.repeated else step.origin,
                "equation": step.equation,
                "source": step.source,
                "notes": " | ".join([*step.parameters, *(text for _, text in step.notes)]),
            }
            for root in self.steps
            for depth, step in root.walk()
        )

    def __str__(self) -> str:
        model = self.solution.model
        say = translator(model.language)
        lines = [say("Site {0}, method {1}, knowledge base {2}").format(self.site, model.method.name, model.kb.title)]
        if self.reason:
            lines += ["", *textwrap.wrap(self.reason, _LINE_WIDTH, break_on_hyphens=False), ""]
        lines += [f"{say(KINDS[kind])}: {text}" for kind, text in self._notes()]
        for step in self.steps:
            lines += ["", *_lines(step, "", "", model.language)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        model = self.solution.model
        say = translator(model.language)
        lines = [say("Explanation of site {0}, method {1}").format(self.site, model.method.name)]
        lines += textwrap.wrap(self.reason, _LINE_WIDTH, initial_indent="  ", subsequent_indent="  ")
        lines += [f"  {say(KINDS[kind])}: {text}" for kind, text in self._notes() if kind == "problems"]
        lines += [f"  {_headline(replace(step, repeated=False), model.language)}" for step in self.steps]
        lines.append(say("print() gives the tree with its assumptions and flags, and .table() a DataFrame"))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        model, decimal_mark = self.solution.model, "," if self.solution.model.language == "de" else "."
        return _notebook_template().render(
            site=self.site,
            community=shown(self.result["community"]),
            model=model,
            reason=self.reason,
            notes=self._notes(),
            steps=self.steps,
            number=lambda value: shown(value).replace(".", decimal_mark) if isinstance(value, float) else shown(value),
            _=translator(model.language),
            KINDS=KINDS,
            ORIGINS=ORIGINS,
        )

    def _notes(self) -> list[tuple[str, str]]:
        return [(kind, text) for kind in KINDS for text in self.result[kind].split(" | ") if text]


@cache
def _notebook_template() -> Any:
    import jinja2

    text = (Path(__file__).parent / "templates" / "explanation.html").read_text(encoding="utf-8")
    return jinja2.Template(text, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _headline(step: Step, language: str) -> str:
    value, unit = shown(step.value), step.unit
    if language == "de":
        german = Phrasing(language)
        value = german.marked(value) if isinstance(step.value, float) else german.code(step.name, value)
        unit = german.unit(step.name) or unit
    stated = f" = {value} {unit}".rstrip() if value else ""
    mark = "see above" if step.repeated else ORIGINS.get(step.origin)
    meaning = f"{step.label}; {translator(language)(mark)}" if mark else step.label
    return f"{step.name}{stated}  ({meaning})"


def _lines(step: Step, lead: str, indent: str, language: str) -> Iterator[str]:
    say = translator(language)
    yield lead + _headline(step, language)
    said = [f"= {say(step.equation)}  [{step.source}]"] if step.equation else []
    said += step.parameters
    said += [f"{say(KINDS[kind])}: {text}" if kind in KINDS else text for kind, text in step.notes]
    for text in said:
        yield f"{indent}{'│' if step.inputs else ' '}  {text}"
    for position, source in enumerate(step.inputs, 1):
        last = position == len(step.inputs)
        yield from _lines(source, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "), language)


def _parameter_line(parameter: Parameter, language: str) -> str:
    if language == "en":
        return str(parameter)
    value = parameter.value
    stated = value if isinstance(value, str) else Phrasing(language).marked(f"{value:.7g}")
    return f"{parameter.name} = {stated} [{translator(language)(parameter.source)}]"


def find_site(study: Study, site: str | int | None, position: int | None = None) -> tuple[str, Sites]:
    """One site by its id. Without a site_id column, sites count from 1. `position` picks an output row."""
    wanted, start = text_of(site), 0
    bare = bare_id(wanted)
    seen: list[str] = []
    exact: list[Sites] = []
    loose: list[Sites] = []
    for sites in study.chunks():
        ids = list(map(text_of, sites.frame.get("site_id", range(start + 1, start + sites.size + 1))))
        if position is not None and start <= position < start + sites.size:
            return ids[position - start], sites.take(np.array([position - start]))
        if site is None and position is None:
            if sites.size > 1:
                raise NicheloadError("{0}: has several sites; choose one with --site ID", study.source.name)
            return ids[0], sites
        exact += [sites.take(np.array([i])) for i, name in enumerate(ids) if name == wanted][:2]
        loose += [sites.take(np.array([i])) for i, name in enumerate(ids) if bare_id(name) == bare][:2]
        seen, start = seen or ids, start + sites.size
    found = exact or loose
    if not found:
        raise NicheloadError("{0}: {1}", study.source.name, unknown("site", wanted, dict.fromkeys(seen)))
    if len(found) > 1:
        warn(
            "{0}: site {1} has several rows; this is the first, row {2}",
            study.source.name,
            wanted,
            found[0].frame.index[0],
        )
    return wanted, found[0]


def explain_site(
    model: Model, name: str, site: Sites, terms: Sequence[str] = (), depth: int | None = None
) -> Explanation:
    """`depth` keeps so many steps below each result; a step whose inputs are left out says so."""
    if depth is not None and (not isinstance(depth, int | np.integer) or depth < 0):
        raise NicheloadError("depth is a whole number from 0 up, not {0!r}", depth)
    for term in terms:
        if term not in VARIABLES or VARIABLES[term].group == "profile":
            raise NicheloadError(unknown("term", term, VARIABLES))
    task, listed = assessment(model), assessment(model, all_terms=True)
    of_loads = set(model.method.graph.plan(listed.outputs))
    if terms and set(terms) <= set(model.method.graph.plan(carbon_task().outputs)) - of_loads:
        task = listed = carbon_task()
    result = model.solve(site, listed).table().iloc[0].copy()
    solution = model.solve(site, replace(task, checks=(*task.checks, *terms)), tracing=True)
    # The notes are those of the usual results, not of terms that are only listed.
    result.update(solution.table().iloc[0][[WARNINGS, *KINDS]])
    run = solution.evaluation
    tracer = Tracer(
        run,
        {key: _parameter_line(parameter, model.language) for key, parameter in model.method.parameters.items()},
        frozenset(key for key, rows in (site.filled or {}).items() if rows.all()),
        model.language,
        for_rows(translator(model.language)),
        cite=translator(model.language),
        tables=model.method.tables,
    )
    terms = terms or [t for t in (*_USUAL, *model.method.show) if t in task.required or not run.missing[t].all()]
    steps = [] if solution.invalid.all() else [tracer.step(term) for term in terms]
    return Explanation(name, solution, result, steps if depth is None else pruned(steps, depth, tracer.translate))
