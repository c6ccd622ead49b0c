"""The dependency graph of one choice of rules."""

from collections.abc import Iterable, Mapping

import networkx as nx

from nicheload.engine.rule import Rule


class CycleError(ValueError):
    def __init__(self, variables: list[str]) -> None:
        super().__init__(" -> ".join([*variables, variables[0]]))
        self.variables = variables


class Graph:
    def __init__(self, rules: Mapping[str, Rule]) -> None:
        """`rules` maps each computed variable to the rule that gives it."""
        self.rules = dict(rules)
        self.network = nx.DiGraph()
        for variable, rule in self.rules.items():
            self.network.add_node(variable)
            self.network.add_edges_from((name, variable) for name in rule.inputs)
        if not nx.is_directed_acyclic_graph(self.network):
            raise CycleError([start for start, _ in nx.find_cycle(self.network)])
        self._order = list(nx.lexicographical_topological_sort(self.network))
        self._plans: dict[tuple[str, ...], list[str]] = {}

    def plan(self, targets: Iterable[str]) -> list[str]:
        """The targets and what they depend on, inputs first."""
        key = tuple(targets)
        if key not in self._plans:
            known = [name for name in key if name in self.network]
            needed = set(known).union(*(nx.ancestors(self.network, name) for name in known))
            self._plans[key] = [n for n in key if n not in known] + [n for n in self._order if n in needed]
        return self._plans[key]
