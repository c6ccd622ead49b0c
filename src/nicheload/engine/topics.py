"""The topics of notes. Code finds a note by its topic, so its wording is free to change.

A note that only the permit report retells has its topic written out where the note is made. That topic is a key
under [notes] in permit_report.toml.
"""

# The only argument is the column.
MISSING = "missing"
NO_SOIL = "no_soil"
NO_MINERALS = "no_minerals"
# An input is estimated, under --estimate.
ESTIMATED = "estimated"
VERDICT_RESTS_ON_ESTIMATES = "verdict_rests_on_estimates"
# Deposition is within the modelled load, but above the lower end of the empirical range.
ONLY_MODELLED_CLEARS = "only_modelled_clears"
# The modelled load is below half or above twice the empirical range.
MASS_BALANCE_SUITS_POORLY = "mass_balance_suits_poorly"
# The first argument is the number of communities that are left.
FEW_LEFT = "few_left"
# The arguments are the column and the per cent of the site that its raster covers.
PARTLY_COVERED = "partly_covered"
# Only a part of the inputs in the note's `cells` was given or understood.
PARTIAL_INPUT = "partial_input"
