"""The empirical critical load of nitrogen for a site's habitat."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Labels, as_labels, coded, first_holding, labels_at, map_labels, numbers_at
from nicheload.engine.groups import distinct_rows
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
    """The tables of empirical ranges, in the order in which they are searched.

    If a user replaces `empirical_ranges` (Table 24 of 2023), that table is searched before the full list.
    """

    tables: list[DecisionTable]
    _found: dict[str, tuple[DecisionTable, int] | None] = field(default_factory=dict)

    @classmethod
    def of(cls, published: DecisionTable, full: DecisionTable | None) -> "_Ranges":
        if full is None:
            return cls([published])
        if published.identity != table("empirical_ranges").identity:
            return cls([published, full])
        return cls([full])

    def find(self, code: str) -> tuple[DecisionTable, int] | None:
        if code not in self._found:
            rows = ((listed, listed.row_of(code)) for listed in self.tables)
            hits = ((listed, row) for listed, row in rows if row >= 0)
            self._found[code] = next(hits, None)
        return self._found[code]

    def cell(self, code: str, header: str, absent: Any = None) -> Any:
        found = self.find(code)
        if found is None:
            return absent
        listed, row = found
        return listed[header][row] if header in listed.headers else absent

    def numbers(self, units: Labels, header: str) -> Floats:
        units = as_labels(units)
        for listed, row in filter(None, map(self.find, units.categories)):
            listed.cite([row])
        return numbers_at([self.cell(unit, header, np.nan) for unit in units.categories], units.codes)

    def of_types(self, types: str, code: str, annex: DecisionTable | None) -> str | None:
        """The EUNIS unit whose range applies to Natura 2000 types.

        If the community's `code` is among a type's units, it stands for that type. Of several units, the most sensitive
        is taken.
        """
        options = []
        for name in sorted(habitat_types(types)):
            units = eunis_units(name, annex)
            if code.startswith(tuple(units)) and self.find(code):
                options.append(code)
            else:
                options += filter(self.find, units)
        return self.most_sensitive(options)

    def most_sensitive(self, units: Iterable[str]) -> str | None:
        return min(
            filter(self.find, units),
            key=lambda unit: [self.cell(unit, f"cl_emp_{end}_kg") for end in ("min", "max")],
            default=None,
        )


def eunis_codes(eunis: str) -> list[str]:
    """The EUNIS codes of a cell. A name after a code has no digits.

    >>> eunis_codes("R22 / q25"), eunis_codes("T17 Fagus forest")
    (['R22', 'Q25'], ['T17'])
    """
    return list(dict.fromkeys(re.findall(r"[A-Z]*\d[\w.]*", eunis.upper())))


def _is_complex(eunis: str, types: str) -> bool:
    return len(eunis_codes(eunis)) > 1 or len(habitat_types(types)) > 1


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
    ranges = _Ranges.of(empirical_ranges, empirical_loads)
    nothing = coded(np.full(len(eunis), -1), [])
    inputs = (eunis, natura2000, given_eunis, given_natura2000, evidence)
    columns = [nothing if column is None else column for column in inputs]
    groups, first = distinct_rows(columns, len(eunis))
    units, by_type = [], []
    cells = [np.array([*map(str, column.categories.tolist()), ""], object)[column.codes[first]] for column in columns]
    for code, types, mapped_code, mapped_types, ground in zip(*cells, strict=True):
        code = main_code(code)
        unit: str | None
        if _is_complex(mapped_code, mapped_types):
            # The mapped code stands for one of the types at most, so the others count too.
            mapped = [
                *eunis_codes(mapped_code),
                ranges.of_types(types, "" if ground == "habitat" and not mapped_code else code, annex_habitats),
            ]
            unit = ranges.most_sensitive(filter(None, mapped))
        elif ranges.find(code) and (mapped_code or not mapped_types):
            unit = code
        elif ground == "habitat" and not mapped_code:
            # The community is only inferred from the site, so it must not raise the range of the mapped type.
            unit = ranges.of_types(types, "", annex_habitats)
        else:
            unit = ranges.of_types(types, code, annex_habitats)
        # A type without a range of its own may still hold a community that has one.
        if not unit and ranges.find(code):
            unit = code
        units.append(unit and ranges.cell(unit, "eunis"))
        by_type.append(types if unit and unit != code else None)
    types_used = labels_at(by_type, groups)
    found = labels_at(units, groups)
    notes.assume(
        types_used.codes >= 0, "the empirical range is that of {0}, by the habitat type {1}", found, types_used
    )
    return found


@rule("whether each part of a mapped complex has an empirical range", "our decision")
def complex_check(
    given_eunis: Labels,
    given_natura2000: Labels,
    *,
    empirical_ranges: DecisionTable,
    empirical_loads: DecisionTable,
    annex_habitats: DecisionTable,
    notes: Notes = SILENT,
) -> Labels:
    """The range of one part says nothing about a part that has none. Empty for a site with one habitat."""
    ranges = _Ranges.of(empirical_ranges, empirical_loads)
    groups, first = distinct_rows([given_eunis, given_natura2000], len(given_eunis))
    verdicts, lacking = [], []
    for row in first:
        eunis, types = ("" if pd.isna(cell) else str(cell) for cell in (given_eunis[row], given_natura2000[row]))
        parts = [code for code in eunis_codes(eunis) if not ranges.find(code)]
        parts += [name for name in sorted(habitat_types(types)) if not ranges.of_types(name, "", annex_habitats)]
        verdicts.append(int(bool(parts)) if _is_complex(eunis, types) else -1)
        lacking.append(", ".join(parts) or None)
    found = np.array(verdicts, np.int8)[groups]
    notes.flag(found == 1, "no critical load is known for this part of the complex: {0}", labels_at(lacking, groups))
    return coded(found, list(VARIABLES["complex_check"].choices))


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
    cl_nut_n_kg: Floats,
    cl_emp_min_kg: Floats,
    cl_emp_max_kg: Floats,
    given_cl_nut_n_kg: Any = np.nan,
    *,
    notes: Notes = SILENT,
) -> Labels:
    """Compares the modelled load with the empirical range. A load outside it should be explained by the site."""
    below = cl_nut_n_kg < cl_emp_min_kg
    above = cl_nut_n_kg > cl_emp_max_kg
    # A load that is given may come from any method.
    modelled = np.isnan(given_cl_nut_n_kg)
    far_below = modelled & (cl_nut_n_kg < cl_emp_min_kg / 2)
    far_above = modelled & (cl_nut_n_kg > 2 * cl_emp_max_kg)
    ends = (cl_emp_min_kg, cl_emp_max_kg)
    notes.remark(
        below & ~far_below,
        "cl_nut_n_kg is below the empirical range of {0:g} to {1:g}",
        *ends,
        topic="below_empirical_range",
    )
    notes.remark(
        above & ~far_above,
        "cl_nut_n_kg is above the empirical range of {0:g} to {1:g}",
        *ends,
        topic="above_empirical_range",
    )
    notes.flag(
        far_below,
        "cl_nut_n_kg is below the empirical range of {0:g} to {1:g}, at under half its start: the mass balance suits "
        "this site poorly, and the range is the safer figure",
        *ends,
        topic=topics.MASS_BALANCE_SUITS_POORLY,
    )
    notes.flag(
        far_above,
        "cl_nut_n_kg is above the empirical range of {0:g} to {1:g}, at over twice its end: the mass balance suits "
        "this site poorly, and the range is the safer figure",
        *ends,
        topic=topics.MASS_BALANCE_SUITS_POORLY,
    )
    return coded(first_holding([below, above], [0, 2], 1), ["below", "within", "above"])
