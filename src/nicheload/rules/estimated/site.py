"""What --estimate puts in the place of missing inputs. None of these rules runs without it."""

from typing import Any

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Labels, first_of, labels_at, map_labels
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import habitats as kinds
from nicheload.rules.book import rule
from nicheload.rules.site.climate import DAYS, oudin_mm, seasons, vegetation_period_at
from nicheload.rules.site.deposition import bc_dep_eq
from nicheload.rules.vegetation.candidates import of_habitat

# Each variable that can be estimated, with its rule.
ESTIMATES = {
    "soil": "soil_estimated",
    "land_use": "land_use_estimated",
    "vegetation_period_d": "vegetation_period_estimated",
    "seepage_mm": "seepage_estimated",
    "bc_dep_eq": "bc_dep_estimated",
}


@rule(
    "days of at least 10 °C in a year that swings around the mean temperature as a sine, with scatter from day to day",
    "our decision",
    gives="vegetation_period_d",
)
def vegetation_period_estimated(
    temperature_c: Floats, *, seasonal_amplitude_c: float, daily_scatter_c: float, notes: Notes = SILENT
) -> Floats:
    """The length of the vegetation period, assuming Central European seasons.

    >>> vegetation_period_estimated(np.array([-15, 10, 30]), seasonal_amplitude_c=8, daily_scatter_c=0).tolist()
    [0.0, 183.0, 365.0]
    """
    days = vegetation_period_at(temperature_c, seasonal_amplitude_c, daily_scatter_c)
    notes.assume(
        True, "estimated: a vegetation period of {0:g} days, from the temperature", days, topic=topics.ESTIMATED
    )
    return days


def evaporated_share(dryness: Any, w: Any) -> Any:
    """The share of precipitation that evaporates, by Zhang et al. (2001).

    `dryness` is potential evapotranspiration divided by precipitation.

    >>> evaporated_share(1, 2), evaporated_share(1, 0.5)
    (0.75, 0.6)
    """
    return (1 + w * dryness) / (1 + w * dryness + 1 / dryness)


@rule(
    "P * (1 - (1 + w E/P) / (1 + w E/P + P/E)), with E after Oudin over a year that swings as a sine",
    "Zhang, Dawes & Walker (2001), doi:10.1029/2000WR900325; Oudin et al. (2005)",
    gives="seepage_mm",
)
def seepage_estimated(
    precipitation_mm: Floats,
    temperature_c: Floats,
    vegetation_type: Labels,
    *,
    water_use: DecisionTable,
    seasonal_amplitude_c: float,
    estimate_latitude: float,
    notes: Notes = SILENT,
) -> Floats:
    """All precipitation that does not evaporate. None runs off, and no groundwater rises."""
    means = np.arange(-15, 30.1, 0.5)
    yearly = oudin_mm(np.add.outer(means, seasons(seasonal_amplitude_c)), estimate_latitude, DAYS).sum(axis=1)
    demand = np.interp(temperature_c, means, yearly)
    share = evaporated_share(demand / precipitation_mm, water_use.numbers("w", vegetation_type))
    # On very wet sites the curve would exceed the potential evapotranspiration.
    seepage = np.round(precipitation_mm - np.minimum(share * precipitation_mm, demand))
    notes.detail("potential evapotranspiration: {0:.0f} mm", demand[0])
    notes.assume(
        True,
        "estimated: {0:g} mm of seepage, from precipitation, temperature and cover (Zhang et al. 2001)",
        seepage,
        topic=topics.ESTIMATED,
    )
    return seepage


@rule(
    "from the raw ions; else the German median",
    "2023, 3.8 and Table 17",
    gives="bc_dep_eq",
    optional="ca_dep_raw_eq mg_dep_raw_eq k_dep_raw_eq na_dep_raw_eq cl_dep_raw_eq",
)
def bc_dep_estimated(
    ca_dep_raw_eq: Floats,
    mg_dep_raw_eq: Floats,
    k_dep_raw_eq: Floats,
    na_dep_raw_eq: Floats,
    cl_dep_raw_eq: Floats,
    *,
    sea_water: DecisionTable,
    sea_salt: str,
    bc_dep_median_eq: float,
    notes: Notes = SILENT,
) -> Floats:
    """Base cation deposition. The median is used only if none of Ca, Mg and K is given."""
    ions = (ca_dep_raw_eq, mg_dep_raw_eq, k_dep_raw_eq)
    absent = np.isnan(ions).all(axis=0)
    notes.assume(
        absent,
        "estimated: a base cation deposition of {0:g} eq, the German median",
        bc_dep_median_eq,
        topic=topics.ESTIMATED,
    )
    own = bc_dep_eq(*ions, na_dep_raw_eq, cl_dep_raw_eq, sea_water=sea_water, sea_salt=sea_salt, notes=notes)
    return np.where(absent, bc_dep_median_eq, own)


@rule("the usual land use of the mapped habitat", "our decision, on model-labelled tables", gives="land_use")
def land_use_estimated(
    given_natura2000: Labels,
    given_eunis: Labels,
    *,
    kb: KnowledgeBase,
    annex_habitats: DecisionTable,
    habitats: DecisionTable,
    community_words: DecisionTable,
    notes: Notes = SILENT,
) -> Labels:
    """The land use of the mapped habitat. It stays empty if it would rule out all communities of that habitat."""

    def of_types(text: str) -> str | None:
        rows = [annex_habitats.row_of(code) for code in habitat_types(text)]
        uses = {annex_habitats["land_use"][row] for row in rows if row >= 0 and "land_use" in annex_habitats.headers}
        if len(uses) != 1:
            return None
        return uses.pop() or None

    def of_unit(text: str) -> str | None:
        row = habitats.row_of(kinds.main_code(text))
        return next(iter(habitats["land_uses"][row].split()), None) if row >= 0 else None

    usual = first_of(map_labels(given_natura2000, of_types), map_labels(given_eunis, of_unit))
    fitting = kinds.land_uses(kb, habitats.traced(SILENT), community_words.traced(SILENT))
    groups, first = distinct_rows([given_natura2000, given_eunis], len(usual))
    kept = []
    for row in first:
        left = np.array([usual[row] in uses for uses in fitting], dtype=bool)
        for column, mapped in (("natura2000", given_natura2000), ("eunis", given_eunis)):
            if mapped.codes[row] >= 0:
                left &= of_habitat(kb, column, mapped[row])
        kept.append(usual[row] if left.any() else None)
    found = labels_at(kept, groups)
    notes.assume(
        found.codes >= 0,
        "estimated: the land use, as CORINE class {0}, from the habitat",
        found,
        topic=topics.ESTIMATED,
    )
    return found
