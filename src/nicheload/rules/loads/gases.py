"""From the gases that a project deposits to nitrogen and sulphur, by the surface that receives them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Labels, among, coded, labels_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.rules.book import rule

GASES = {"n": ("NH3", "NO2", "NO"), "s": ("SO2",)}
_SOURCE = "TA Luft 2021, Anhang 2; scaling to the surface is recalled practice"
_EQUATION = (
    "sum over the gases of: share of the element * (dry * velocity of the surface / velocity of the model + wet)"
)


def part_name(gas: str, pathway: str) -> str:
    """The variable of a gas's dry or wet deposition."""
    return f"project_{gas.lower()}_{pathway}_kg"


def ready_name(element: str) -> str:
    """The variable of what needs no conversion, as it is already nitrogen or sulphur."""
    return f"project_ready_{element}_kg"


def parts_of(element: str) -> list[str]:
    return [*(part_name(gas, pathway) for gas in GASES[element] for pathway in ("dry", "wet")), ready_name(element)]


def weights(element: str, surface: Labels, gases: DecisionTable) -> dict[str, Any]:
    """Per part: the kg of the element that one kg of it gives on each row. An unknown surface counts as forest."""
    found: dict[str, Any] = {ready_name(element): 1.0}
    for gas in GASES[element]:
        row = gases.row_of(gas)
        gases.cite([row])
        ratio = {name: gases[f"{name}_m_s"][row] / gases["model_m_s"][row] for name in ("forest", "grass")}
        ratios = np.array([*(ratio.get(name, 1.0) for name in surface.categories), ratio["forest"]])
        found[part_name(gas, "dry")] = gases["element_per_kg"][row] * ratios[surface.codes]
        found[part_name(gas, "wet")] = gases["element_per_kg"][row]
    return found


def element_kg(element: str, parts: Mapping[str, Floats], surface: Labels, gases: DecisionTable) -> Floats:
    """Missing where no part is given."""
    per_kg = weights(element, surface, gases)
    terms = np.array(
        [parts[name] * per_kg[name] for name in per_kg if name in parts] or [np.full(len(surface), np.nan)]
    )
    return np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))


@rule("by the land use and the mapped habitat; forest if any part is forest", "our decision")
def background_class(
    given_land_use: Labels,
    given_natura2000: Labels,
    given_eunis: Labels,
    *,
    surfaces: DecisionTable,
    annex_habitats: DecisionTable,
) -> Labels:
    """The land-use class of the Umweltbundesamt's map of background deposition."""
    columns = (given_land_use, given_natura2000, given_eunis)
    groups, first = distinct_rows(columns, len(given_land_use))
    found = []
    for at in first:
        land_use, types, eunis = ("" if pd.isna(column[at]) else str(column[at]) for column in columns)
        codes = [_code_of_type(name, surfaces, annex_habitats) for name in sorted(habitat_types(types))]
        # A stated kind of forest is more telling than that which a type suggests.
        codes.insert(0 if land_use in ("311", "312", "313") else len(codes), land_use)
        rows = [row for code in (*codes, _code_of_unit(eunis)) if code and (row := surfaces.row_of(code)) >= 0]
        rows.sort(key=lambda row: surfaces["cover"][row] != "forest")
        found.append(surfaces["background_class"][rows[0]] if rows else None)
        surfaces.cite(rows[:1])
    return labels_at(found, groups)


def acid_eq(n_kg: Any, s_kg: Any) -> Floats:
    """The acid that nitrogen and sulphur make, by their exact molar masses.

    >>> round(float(acid_eq(0.56, 0)))
    40
    """
    return 1000 * (n_kg / 14.007 + s_kg / 16.03)


def _code_of_type(name: str, surfaces: DecisionTable, annex: DecisionTable) -> str:
    if name in surfaces["code"]:
        return name
    row = annex.row_of(name)
    stated = annex["land_use"][row] if row >= 0 and "land_use" in annex.headers else ""
    # Annex I numbers all forests from 9000 on.
    return str(stated) or ("31" if name.startswith("9") else "32" if row >= 0 else "")


def _code_of_unit(eunis: str) -> str:
    """T is forest in EUNIS 2021. Grassland, heath, mire and salt marsh are open; any other code is left undecided."""
    codes = re.findall(r"\b[A-Z]{1,2}\d", eunis.upper())
    if any(code.startswith("T") for code in codes):
        return "31"
    return "32" if codes and all(code.startswith(("R", "S", "Q", "MA")) for code in codes) else ""


def is_forest_class(classes: Labels, surfaces: DecisionTable) -> Any:
    pairs = zip(surfaces["background_class"], surfaces["cover"], strict=True)
    return among(classes, [name for name, cover in pairs if cover == "forest"])


@rule("forest under trees; on open land as the parameter open_land_surface says", "our decision")
def surface(background_class: Labels, *, surfaces: DecisionTable, open_land_surface: str) -> Labels:
    """The surface whose deposition velocities apply."""
    choices = list(VARIABLES["surface"].choices)
    forest = is_forest_class(background_class, surfaces)
    return coded(np.where(forest, choices.index("forest"), choices.index(open_land_surface)), choices)


def _converted(element: str, parts: list[Floats], surface: Labels, gases: DecisionTable, notes: Notes) -> Floats:
    named = dict(zip(parts_of(element), parts, strict=True))
    for gas in GASES[element]:
        dry = ~np.isnan(named[part_name(gas, "dry")])
        notes.flag(dry & (surface.codes < 0), "the receiving surface is not known, so that of a forest is taken")
        row = gases.row_of(gas)
        for name in gases["recalled"][row].split() if "recalled" in gases.headers else ():
            rows = among(surface, [name]) | ((surface.codes < 0) & (name == "forest"))
            notes.assume(
                dry & rows,
                "the deposition velocity of {0} on this surface, {1:g} m/s, is recalled and not checked against its "
                "source",
                gas,
                gases[f"{name}_m_s"][row],
                topic="recalled_velocity",
            )
    return element_kg(element, named, surface, gases)


@rule(_EQUATION, _SOURCE, optional=" ".join([*parts_of("n"), "surface"]))
def project_n_kg(
    project_nh3_dry_kg: Floats,
    project_nh3_wet_kg: Floats,
    project_no2_dry_kg: Floats,
    project_no2_wet_kg: Floats,
    project_no_dry_kg: Floats,
    project_no_wet_kg: Floats,
    project_ready_n_kg: Floats,
    surface: Labels,
    *,
    gases: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The nitrogen in the gases that the project deposits."""
    parts = [project_nh3_dry_kg, project_nh3_wet_kg, project_no2_dry_kg, project_no2_wet_kg, project_no_dry_kg]
    return _converted("n", [*parts, project_no_wet_kg, project_ready_n_kg], surface, gases, notes)


@rule(_EQUATION, _SOURCE, optional=" ".join([*parts_of("s"), "surface"]))
def project_s_kg(
    project_so2_dry_kg: Floats,
    project_so2_wet_kg: Floats,
    project_ready_s_kg: Floats,
    surface: Labels,
    *,
    gases: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The sulphur in the gases that the project deposits."""
    return _converted("s", [project_so2_dry_kg, project_so2_wet_kg, project_ready_s_kg], surface, gases, notes)
