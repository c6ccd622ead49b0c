"""The science, as rules. Sources: "2023" is Schlutow & Scheuschner, "2016" is Schlutow et al. (PINETI²),
"1993" is Umweltbundesamt Wien, "Ahrends" is Ahrends et al. and "NIR 2023" the German greenhouse gas inventory;
docs/method.md has the full references.
"""

from nicheload.rules import (  # noqa: F401 (importing a module registers its rules)
    acidity,
    annex_types,
    assignment,
    candidates,
    carbon_change,
    carbon_stocks,
    climate,
    deposition,
    empirical,
    estimated_soil,
    estimates,
    exceedance,
    factors,
    greenhouse_gases,
    kinetic_weathering,
    limits,
    litter,
    load_checks,
    minerals,
    nitrogen,
    organic_soils,
    plausibility,
    screening,
    soil,
    substrate,
    uptake,
    weathering,
)
from nicheload.rules.book import RULES

__all__ = ["RULES"]
