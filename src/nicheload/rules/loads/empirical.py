"""The empirical critical load of nitrogen for a site's habitat."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Labels, as_labels, coded, distinct_rows, labels_at, map_labels, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.kb.names.natura2000 import eunis_units, habitat_types
from nicheload.niche.habitats import main_code
from nicheload.rules.book import rule

_SOURCE = "Bobbink, Loran & Tomassen (2022)"
_BASES = {"table 24": "checked", "lower end": "partly_checked", "2010": "partly_checked", "no": "unchecked"}


@dataclass(frozen=True)
class _Ranges:
    """The tables to look in, in order. A user's own Table 24 keeps its place ahead of the full list."""

    tables: list[DecisionTable]
    _found: dict[str, tuple[DecisionTable, int] | None] = field(default_factory=dict)

    @classmethod
    def of(cls, published: DecisionTable, full: DecisionTable | None) -> "_Ranges":
        own = full is None or published.identity != table("empirical_ranges").identity
        return cls([*[published] * own, *filter(None, [full])])

    def find(self, code: str) -> tuple[DecisionTable, int] | None:
        if code not in self._found:
            hits = ((listed, row) for listed in self.tables if (row := listed.row_of(code)) >= 0)
            self._found[code] = next(hits, None)
        return self._found[code]

    def cell(self, code: str, header: str, absent: Any = None) -> Any:
        found = self.find(code)
        return found[0][header][found[1]] if found and header in found[0].headers else absent

    def numbers(self, units: Labels, header: str) -> Floats:
        units = as_labels(units)
        for found in filter(None, map(self.find, units.categories)):
            found[0].cite([found[1]])
        return numbers_at([self.cell(unit, header, np.nan) for unit in units.categories], units.codes)

    def of_types(self, types: str, code: str, annex: DecisionTable | None) -> str | None:
        """Of a type's units, the community's own if that is one, else the most sensitive."""
        options = []
        for name in sorted(habitat_types(types)):
            units = eunis_units(name, annex)
            own = code.startswith(tuple(units)) and self.find(code)
            options += [code] if own else list(filter(self.find, units))
        return min(
            options, key=lambda unit: [self.cell(unit, f"cl_emp_{end}_kg") for end in ("min", "max")], default=None
        )


@rule(
    "by the mapped EUNIS code or Natura 2000 type, else by the community's; of several units the most sensitive",
    _SOURCE,
    optional="eunis natura2000 evidence",
)
def empirical_unit(
    eunis: Labels,
    natura2000: Labels | None = None,
    given_eunis: Labels | None = None,
    given_natura2000: Labels | None = None,
    evidence: Labels | None = None,
    *,
    empirical_ranges: DecisionTable,
    empirical_loads: DecisionTable | None = None,
    annex_habitats: DecisionTable | None = None,
    notes: Notes = SILENT,
) -> Labels:
    """The unit whose empirical range applies."""
    ranges, nothing = _Ranges.of(empirical_ranges, empirical_loads), coded(np.full(len(eunis), -1), [])
    inputs = (eunis, natura2000, given_eunis, given_natura2000, evidence)
    columns = [nothing if column is None else column for column in inputs]
    groups, first = distinct_rows(columns, len(eunis))
    units, by_type = [], []
    for cells in zip(*(np.asarray(column[first], dtype=object) for column in columns), strict=True):
        code, types, mapped_code, mapped_types, ground = ("" if pd.isna(cell) else str(cell) for cell in cells)
        code = main_code(code)
        direct = code if ranges.find(code) and (mapped_code or not mapped_types) else None
        # A community that the site only suggests must not widen the range of its mapped type.
        unit = direct or ranges.of_types(types, "" if ground == "habitat" and not mapped_code else code, annex_habitats)
        # A type without a range of its own may still hold a community that has one.
        unit = unit or (code if ranges.find(code) else None)
        units.append(unit and ranges.cell(unit, "eunis"))
        by_type.append(types if unit and unit != code else None)
    types_used, found = labels_at(by_type, groups), labels_at(units, groups)
    notes.assume(
        types_used.codes >= 0, "the empirical range is that of {0}, by the habitat type {1}", found, types_used
    )
    return found


@rule("lower end of the empirical range", _SOURCE)
def cl_emp_min_kg(
    empirical_unit: Labels, *, empirical_ranges: DecisionTable, empirical_loads: DecisionTable | None = None
) -> Floats:
    """From field experiments, as revised in 2022."""
    return _Ranges.of(empirical_ranges, empirical_loads).numbers(empirical_unit, "cl_emp_min_kg")


@rule("upper end of the empirical range", _SOURCE)
def cl_emp_max_kg(
    empirical_unit: Labels, *, empirical_ranges: DecisionTable, empirical_loads: DecisionTable | None = None
) -> Floats:
    """From field experiments, as revised in 2022."""
    return _Ranges.of(empirical_ranges, empirical_loads).numbers(empirical_unit, "cl_emp_max_kg")


@rule("from the table of empirical ranges", _SOURCE, optional="empirical_unit eunis natura2000")
def empirical_basis(
    empirical_unit: Labels,
    eunis: Labels,
    natura2000: Labels,
    *,
    empirical_ranges: DecisionTable,
    empirical_loads: DecisionTable,
    notes: Notes = SILENT,
) -> Labels:
    """How far the range can be relied on. Empty for a site without a habitat."""
    ranges = _Ranges.of(empirical_ranges, empirical_loads)

    def basis(unit: str) -> str:
        general = "general class" in ranges.cell(unit, "habitat", "")
        return "general_class" if general else _BASES.get(ranges.cell(unit, "checked", ""), "own_table")

    choices = list(VARIABLES["empirical_basis"].choices)
    named = map_labels(empirical_unit, basis)
    codes = np.array([*map(choices.index, named.categories), choices.index("none")])[named.codes]
    found = coded(np.where((eunis.codes < 0) & (natura2000.codes < 0), -1, codes), choices)
    notes.assume(found == "none", "no empirical range is set for this habitat")
    notes.assume(found == "general_class", "the empirical range is only that of the general class {0}", empirical_unit)
    notes.assume(found == "unchecked", "the empirical range is model-labelled, and unchecked against its source")
    notes.assume(found == "partly_checked", "the empirical range is only partly checked against its source")
    return found


@rule("CLnutN against the empirical range", "2023, 5")
def empirical_check(
    cl_nut_n_kg: Floats, cl_emp_min_kg: Floats, cl_emp_max_kg: Floats, *, notes: Notes = SILENT
) -> Labels:
    """A load outside the range needs a reason in the site's conditions."""
    below, above, ends = (cl_nut_n_kg < cl_emp_min_kg, cl_nut_n_kg > cl_emp_max_kg, (cl_emp_min_kg, cl_emp_max_kg))
    notes.flag(below, "cl_nut_n_kg is below the empirical range of {0:g} to {1:g}", *ends)
    notes.flag(above, "cl_nut_n_kg is above the empirical range of {0:g} to {1:g}", *ends)
    return coded(np.select([below, above], [0, 2], 1), ["below", "within", "above"])
