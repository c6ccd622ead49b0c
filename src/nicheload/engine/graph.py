"""The dependency graph of one choice of rules."""

import heapq
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError as _Unsortable
from graphlib import TopologicalSorter
from typing import Any

from nicheload.engine.rule import Rule


class CycleError(ValueError):
    def __init__(self, variables: list[str]) -> None:
        super().__init__(" -> ".join([*variables, variables[0]]))
        self.variables = variables


class Graph:
    def __init__(self, rules: Mapping[str, Rule]) -> None:
        """`rules` maps each computed variable to the rule that gives it."""
        self.rules = dict(rules)
        self._inputs = {variable: rule.inputs for variable, rule in self.rules.items()}
        self._order = self._sorted()
        self._plans: dict[tuple[str, ...], list[str]] = {}

    @cached_property
    def network(self) -> Any:
        """The graph in networkx. Importing that takes a tenth of a small run, so the order is found without it."""
        import networkx as nx

        network = nx.DiGraph()
        for variable, inputs in self._inputs.items():
            network.add_node(variable)
            network.add_edges_from((name, variable) for name in inputs)
        return network

    def _sorted(self) -> list[str]:
        """Inputs first, and otherwise by name."""
        sorter, order = TopologicalSorter(self._inputs), []
        try:
            sorter.prepare()
        except _Unsortable:
            import networkx as nx

            raise CycleError([start for start, _ in nx.find_cycle(self.network)]) from None
        ready = sorted(sorter.get_ready())
        while ready:
            order.append(heapq.heappop(ready))
            sorter.done(order[-1])
            for name in sorter.get_ready():
                heapq.heappush(ready, name)
        return order

    def plan(self, targets: Iterable[str]) -> list[str]:
        """The targets and what they depend on, inputs first."""
        key = tuple(targets)
        if key not in self._plans:
            needed, known = set(key), set(self._order)
            for name in reversed(self._order):
                if name in needed:
                    needed.update(self._inputs.get(name, ()))
            self._plans[key] = [n for n in key if n not in known] + [n for n in self._order if n in needed]
        return self._plans[key]
