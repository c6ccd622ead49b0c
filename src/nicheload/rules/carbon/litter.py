"""The carbon of a mineral soil from its litter, by Yasso15. There is no default litter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, as_codes, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import Column
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.soil import yasso

PARTS = ("foliage", "root", "branch", "stem")
_SOURCE = "Yasso15: Järvenpää et al. (2018); Tuomi et al. (2009)"
_AMOUNTS = " ".join(f"{when}{part}_litter_t" for when in ("", "target_") for part in PARTS)


@dataclass(frozen=True)
class LitterInput:
    """The yearly litter as (site, plant part), in t of carbon per hectare."""

    now: Floats
    target: Floats

    @property
    def missing(self) -> Mask:
        return np.isnan(self.now).all(axis=1) & np.isnan(self.target).all(axis=1)


@dataclass(frozen=True)
class LitterPools:
    # (site, part, pool): the steady state, and the yearly litter that keeps it.
    stocks: Floats
    litter: Floats
    # One diameter per plant part, and one temperature amplitude per site.
    diameters_cm: Floats
    amplitude_c: Floats

    @property
    def missing(self) -> Mask:
        return np.isnan(self.stocks).any(axis=(1, 2))


@rule("the litter in the site's row", "input", optional=_AMOUNTS)
def litter_input(
    foliage_litter_t: Floats,
    root_litter_t: Floats,
    branch_litter_t: Floats,
    stem_litter_t: Floats,
    target_foliage_litter_t: Floats,
    target_root_litter_t: Floats,
    target_branch_litter_t: Floats,
    target_stem_litter_t: Floats,
) -> LitterInput:
    """The litter today and under the target. A site that gives any of it is modelled by Yasso15."""
    return LitterInput(
        np.column_stack([foliage_litter_t, root_litter_t, branch_litter_t, stem_litter_t]),
        np.column_stack([target_foliage_litter_t, target_root_litter_t, target_branch_litter_t, target_stem_litter_t]),
    )


def _by_pool(amounts: Floats, plants: Labels, fractions: DecisionTable, notes: Notes) -> Floats:
    """Split the litter into Yasso's chemical pools, as (site, plant part, pool).

    The result is NaN for a site without litter, and for a part that its litter type does not have.
    """
    shares = np.full((len(plants.categories) + 1, len(PARTS), len(yasso.POOLS)), np.nan)
    for row, plant in enumerate(fractions["litter_type"]):
        own = np.array([*(fractions[header][row] for header in ("acid", "water", "ethanol", "insoluble")), 0])
        for at, part in enumerate(PARTS):
            if plant in plants.categories and part in fractions["parts"][row].split():
                shares[plants.categories.get_loc(plant), at] = own / own.sum()
                if notes.tracing and plants[0] == plant and amounts[0, at] > 0:
                    fractions.cite([row])
    found = np.where(amounts[..., None] > 0, amounts[..., None] * shares[plants.codes], 0)
    stated: Mask = ~np.isnan(amounts).all(axis=1)
    for at, part in enumerate(PARTS):
        strange = np.isnan(found[:, at, 0]) & (plants.codes >= 0)
        notes.problem(
            strange,
            "{0} has no row for {1} with {2}",
            fractions.path.name,
            as_codes(plants),
            Column(f"{part}_litter_t"),
        )
    notes.flag(
        stated & np.isnan(amounts[:, :2]).any(axis=1), "litter of leaves or roots is not given, and counts as none"
    )
    return np.where(stated[:, None, None], found, np.nan)


def _flows(
    temperature_c: Floats, amplitude_c: Floats, rain_mm: Floats, diameters_cm: Floats, p: Mapping[str, float]
) -> Floats:
    """Yasso's matrix of decomposition rates, as (site, plant part, receiving pool, giving pool)."""
    return yasso.flows(yasso.seasons(temperature_c, amplitude_c)[:, None], rain_mm[:, None], diameters_cm, p)


@rule("x = -M⁻¹ b for each size of litter", _SOURCE, optional="litter_type temperature_amplitude_c")
def litter_pools(
    litter_input: LitterInput,
    litter_type: Labels,
    organic_soil: Labels,
    temperature_c: Floats,
    precipitation_mm: Floats,
    temperature_amplitude_c: Floats,
    *,
    yasso15: DecisionTable,
    litter_fractions: DecisionTable,
    amplitude_default_c: float,
    branch_diameter_cm: float,
    stem_diameter_cm: float,
    notes: Notes = SILENT,
) -> LitterPools:
    """The steady state of today's litter and climate, on mineral soil."""
    stated = ~np.isnan(litter_input.now).all(axis=1)
    notes.problem(~stated, "the target's litter needs today's too: give foliage_litter_t and its siblings")
    notes.needs(stated, "litter_type")
    litter = _by_pool(litter_input.now, litter_type, litter_fractions, notes)
    notes.assume(
        np.isnan(temperature_amplitude_c), "the temperature's amplitude is taken as {0:g} °C", amplitude_default_c
    )
    woody = (litter_input.now[:, 2:] > 0).any(axis=1) | (litter_input.target[:, 2:] > 0).any(axis=1)
    notes.assume(
        woody, "branches are taken as {0:g} cm thick, and stems as {1:g} cm", branch_diameter_cm, stem_diameter_cm
    )
    amplitude = first_of(temperature_amplitude_c, amplitude_default_c)
    diameters = np.array([0, 0, branch_diameter_cm, stem_diameter_cm])
    rows = np.flatnonzero(
        ~np.isnan(litter.sum(axis=(1, 2)) + temperature_c + precipitation_mm) & (organic_soil == "no")
    )
    stocks = np.full(litter.shape, np.nan)
    matrix = _flows(temperature_c[rows], amplitude[rows], precipitation_mm[rows], diameters, yasso15.constants())
    stocks[rows] = yasso.steady_state(matrix, litter[rows])
    notes.detail("A {0:.4g}, W {1:.4g}, E {2:.4g}, N {3:.4g}, H {4:.4g} t/ha", *stocks[0].sum(axis=0))
    return LitterPools(stocks, litter, diameters, amplitude)


@rule("sum of the pools", _SOURCE)
def yasso_c_t(litter_pools: LitterPools, *, notes: Notes = SILENT) -> Floats:
    """The carbon in Yasso15's steady state. It covers litter and subsoil, so it is not comparable with soil_c_t."""
    notes.assume(True, "Yasso15 covers litter and soil to about 1 m (recalled, not checked), so more than soil_c_t")
    return litter_pools.stocks.sum(axis=(1, 2))


@rule(
    "dx/dt = M x + b over the transition, with the target's litter and climate",
    _SOURCE,
    optional="target_litter_type litter_type current_use target_use target_temperature_c target_precipitation_mm",
)
def target_yasso_c_t(
    litter_pools: LitterPools,
    litter_input: LitterInput,
    litter_type: Labels,
    target_litter_type: Labels,
    current_use: Labels,
    target_use: Labels,
    temperature_c: Floats,
    precipitation_mm: Floats,
    target_temperature_c: Floats,
    target_precipitation_mm: Floats,
    *,
    yasso15: DecisionTable,
    litter_fractions: DecisionTable,
    transition_years: float,
    notes: Notes = SILENT,
) -> Floats:
    """Yasso15's carbon stock at the end of the transition. Litter and climate that are not given for the target stay as
    they are today. If the use changes, the target's litter must be given.
    """
    given_today = ~np.isnan(litter_input.now)
    given_for_target = ~np.isnan(litter_input.target)
    has_target_type = target_litter_type.codes >= 0
    kept = np.asarray((given_today & ~given_for_target).any(axis=1))
    added = np.asarray((given_for_target & ~given_today).any(axis=1))
    changed = np.asarray(current_use, object) != np.asarray(target_use, object)
    notes.needs(kept | ~has_target_type, "current_use", "target_use")
    lacking = changed & (kept | ~has_target_type)
    notes.problem(
        lacking, "the use changes, so give target_litter_type, and each part of the litter for the target too"
    )
    # If today's empty cell counted as 0, the target's litter would look like an increase.
    notes.problem(added, "a part of the litter is given for the target alone; give today's too, or 0")
    notes.assume(kept, "the target keeps today's litter where it states none")
    notes.assume(~has_target_type, "the target keeps today's litter_type")
    lacking = lacking | added
    amounts = first_of(litter_input.target, litter_input.now)
    litter = _by_pool(amounts, first_of(target_litter_type, litter_type), litter_fractions, notes)
    rows = np.flatnonzero(~np.isnan(litter + litter_pools.stocks).any(axis=(1, 2)) & ~lacking)
    temperature = first_of(target_temperature_c, temperature_c)
    rain = first_of(target_precipitation_mm, precipitation_mm)
    amplitude = litter_pools.amplitude_c[rows]
    found = np.full(len(has_target_type), np.nan)
    if len(rows):
        matrix = _flows(temperature[rows], amplitude, rain[rows], litter_pools.diameters_cm, yasso15.constants())
        found[rows] = yasso.after(transition_years, matrix, litter[rows], litter_pools.stocks[rows]).sum(axis=(1, 2))
    return found
