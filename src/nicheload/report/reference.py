"""The registries of rules, variables and parameters as tables, and the rule graph for drawing."""

from pathlib import Path

import pandas as pd

from nicheload.engine.graph import Graph
from nicheload.engine.rule import GIVEN
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, unknown
from nicheload.io.files.atomic import staged
from nicheload.pipeline.method import Method
from nicheload.rules import RULES


def _terms(method: Method, term: str | None) -> list[str]:
    if term is not None and term not in method.rules:
        raise NicheloadError(unknown("computed term", term, method.rules))
    return method.graph.plan([term] if term else method.rules)


def rule_table(method: Method, term: str | None = None, variants: bool = False) -> pd.DataFrame:
    """The method's rules, inputs first; with `term` only those behind it; with `variants` the alternatives too."""
    chosen = [method.rules[name] for name in _terms(method, term) if name in method.rules]
    others = [
        rule
        for rule in sorted(RULES.values(), key=lambda rule: (rule.gives, rule.name))
        if variants and rule not in chosen and (not term or rule.gives in _terms(method, term))
    ]
    return pd.DataFrame(
        {
            "gives": rule.gives,
            "unit": VARIABLES[rule.gives].unit,
            "rule": rule.name,
            "equation": rule.equation,
            "source": rule.source,
            "needs": ", ".join(dict.fromkeys(name.removeprefix(GIVEN) for name in rule.inputs)),
            "uses": ", ".join(name for name in rule.settings if name in method.parameters or name in method.tables),
            "meaning": rule.summary,
        }
        for rule in (*chosen, *others)
    )


def variable_table() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": v.name,
            "group": v.group,
            "unit": v.unit,
            "valid": " ".join(v.choices) or (f"{v.low:g} to {v.high:g}" if v.numeric and v.givable else ""),
            "meaning": v.label,
            "German": v.label_de,
            "also read from": ", ".join(v.aliases),
            "method": v.method,
            "method in German": v.method_de,
        }
        for v in VARIABLES.values()
        if v.kind != "object"
    )


def parameter_table(method: Method) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "parameter": p.name,
            "value": p.value if isinstance(p.value, str) else f"{p.value:.7g}",
            "valid": " or ".join(p.choices) or f"{p.range[0]:g} to {p.range[1]:g}",
            "meaning": p.meaning,
            "source": p.source,
        }
        for p in method.parameters.values()
    )


def edges(method: Method, term: str | None = None) -> list[tuple[str, str]]:
    graph: Graph = method.graph
    part = graph.network.subgraph(name for name in _terms(method, term) if not name.startswith(GIVEN))
    return sorted(part.edges)


def as_dot(method: Method, term: str | None = None) -> str:
    links = edges(method, term)
    inputs = sorted({start for start, _ in links if start not in method.rules})
    lines = [f'  "{name}" [shape=ellipse];' for name in inputs] + [f'  "{a}" -> "{b}";' for a, b in links]
    return "\n".join(["digraph rules {", "  rankdir=LR;", "  node [shape=box];", *lines, "}", ""])


def draw_graph(method: Method, term: str | None, path: Path) -> None:
    """As .dot, .svg or .png."""
    if path.suffix.lower() == ".dot":
        with staged(path) as staging:
            staging.write_text(as_dot(method, term), encoding="utf-8")
    else:
        from nicheload.report import plots

        plots.save(plots.rule_graph(edges(method, term), list(method.rules)), path)
