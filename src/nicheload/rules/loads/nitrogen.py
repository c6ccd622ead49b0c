"""The nitrogen balance and the critical load of nutrient nitrogen."""

import numpy as np

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Labels, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.site.soil import wet_classes
from nicheload.soil.layers import Soils

__getattr__ = moved_names(__name__)


@rule(
    "by drainage status; else the mean over the profile of peat, wet horizons, podzols or clay",
    "2023, Table 12; 2016, Tab. 17",
    optional="drainage",
    unless={"soil": "drainage"},
)
def f_de(
    drainage: Labels,
    soil: Soils | None,
    *,
    drainage_classes: DecisionTable,
    hydromorphy: DecisionTable,
    denitrification_by_clay: DecisionTable,
    f_de_peat: float,
    f_de_podzol: float,
    notes: Notes = SILENT,
) -> Floats:
    """The fraction of the remaining nitrogen that denitrifies."""
    stated = drainage_classes.numbers("f_de", drainage)
    if soil is None or (drainage.codes >= 0).all():
        return stated
    layers = soil.layers
    podzolic = layers.stacked(layers.per_symbol(lambda horizon: horizon.podzolic), False).any(axis=1)
    in_podzol = layers.to_horizons(np.broadcast_to(podzolic[:, None], layers.stack.shape))
    wet = hydromorphy.numbers("f_de", wet_classes(layers))
    clay = np.where(np.isnan(wet) & ~in_podzol, layers["clay_pct"], np.nan)
    dry = np.where(in_podzol, f_de_podzol, denitrification_by_clay.numbers("f_de", clay))
    horizons = np.where(layers.peat == 1, f_de_peat, first_of(wet, dry))
    if notes.tracing:
        notes.detail("by horizon: {0}", ", ".join(f"{value:g}" for value in horizons))
    return first_of(stated, soil.zone().mean(horizons))


@rule("0.5 up to 1.5 °C; 1.5 T - 1.75 up to 4.5; 0.0893 T² - 2.0071 T + 11.793 up to 11; then 0.5", "2023, eq. 31")
def n_immobilisation_temperature_kg(temperature_c: Floats) -> Floats:
    """Immobilisation by temperature. It is highest in cool mountains, with much litter and slow decay.

    >>> n_immobilisation_temperature_kg(np.array([0, 4.5, 12])).tolist()
    [0.5, 5.0, 0.5]
    """
    t = temperature_c
    curve = np.where(t <= 4.5, 1.5 * t - 1.75, 0.0893 * t**2 - 2.0071 * t + 11.793)
    return np.where((t <= 1.5) | (t > 11), 0.5, curve)


@rule("by temperature class", "2016, Tab. 18", gives="n_immobilisation_temperature_kg")
def immobilisation_by_class(temperature_c: Floats, *, immobilisation_classes: DecisionTable) -> Floats:
    """Immobilisation by the temperature classes of the German data set of 2015."""
    return immobilisation_classes.numbers("n_kg", temperature_c)


@rule(
    "(cn_crit - CN_min) / (CN_max - CN_min), at least 0, capped; 0 outside forest and heath",
    "2023, eq. 32 and 3.6; the cap is our decision",
    optional="vegetation_type",
)
def f_i(
    cn_crit: Floats,
    cn_soil_class: Labels,
    vegetation_type: Labels | None = None,
    *,
    cn_ranges: DecisionTable,
    f_i_max: float,
    litter: DecisionTable | None = None,
    notes: Notes = SILENT,
) -> Floats:
    """The fraction of the available nitrogen that the vegetation's litter binds."""
    low, high = (cn_ranges.numbers(end, cn_soil_class) for end in ("cn_min", "cn_max"))
    binds: Floats | float = np.nan
    if litter and vegetation_type is not None:
        binds = litter.numbers("binds", vegetation_type)
    notes.assume(np.isnan(binds), "without vegetation_type, f_i is that of a forest")
    fraction = (cn_crit - low) / (high - low) * np.nan_to_num(binds, nan=1)
    notes.remark(fraction > f_i_max + 1e-12, "f_i is capped at {0:g}", f_i_max)
    return np.clip(fraction, 0, f_i_max) + 0.0


@rule("0", "2016, 2.3.2.2", gives="f_i")
def no_vegetation_immobilisation() -> float:
    """The Manual's methods count immobilisation by temperature alone."""
    return 0.0


@rule("Q * [N]crit", "2023, eq. 36")
def n_leaching_kg(leaching_water_m3: Floats, n_crit_mg_l: Floats) -> Floats:
    """The nitrogen that may leave with the seepage.

    >>> n_leaching_kg(2500, 2.0)
    5.0
    """
    return leaching_water_m3 * n_crit_mg_l / 1000


@rule("N_le * f_de / (1 - f_de)", "2023, eq. 29")
def n_denitrification_kg(n_leaching_kg: Floats, f_de: Floats) -> Floats:
    """Denitrification when deposition equals the critical load."""
    return n_leaching_kg * f_de / (1 - f_de)


@rule("N_i(T) + f_i / (1 - f_i) * (N_le + N_de), capped", "2023, eq. 32 and 34; the cap is our decision")
def n_immobilisation_kg(
    n_immobilisation_temperature_kg: Floats,
    f_i: Floats,
    n_leaching_kg: Floats,
    n_denitrification_kg: Floats,
    *,
    n_immobilisation_max_kg: float = np.inf,
    notes: Notes = SILENT,
) -> Floats:
    """Immobilisation by temperature and by the vegetation's litter, when deposition equals the critical load. Eq. 33
    has a sign error and is not used.
    """
    total = n_immobilisation_temperature_kg + f_i / (1 - f_i) * (n_leaching_kg + n_denitrification_kg)
    # The cap limits only the vegetation's part. A given rate by temperature is kept, even above the cap.
    cap = np.maximum(n_immobilisation_max_kg, n_immobilisation_temperature_kg)
    notes.remark(total > cap + 1e-9, "n_immobilisation_kg is capped at {0:g}", n_immobilisation_max_kg)
    return np.minimum(total, cap)


@rule("N_u + N_i + N_le + N_de", "2023, eq. 1 and 35")
def cl_nut_n_kg(
    n_uptake_kg: Floats, n_immobilisation_kg: Floats, n_leaching_kg: Floats, n_denitrification_kg: Floats
) -> Floats:
    """The deposition that the harmless sinks of nitrogen balance."""
    return n_uptake_kg + n_immobilisation_kg + n_leaching_kg + n_denitrification_kg
