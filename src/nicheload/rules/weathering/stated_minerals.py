"""The minerals of a sample. Stated minerals are checked; without them, normative ones follow from the elements."""

import numpy as np

from nicheload.engine.arrays import Floats, Mask
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.weathering.element_contents import has_elements, normative_minerals
from nicheload.soil.analyses import MINERALS, Analyses, instead_of
from nicheload.soil.kinetics import CATIONS

# Shares that are rounded to whole per cents may add up to this much more than 100.
_ROUNDING = 0.5
# A list of minerals that adds up to this per cent counts as complete. The rest is mostly humus and oxides.
_WHOLE = 80


def releasing(composition: DecisionTable) -> Mask:
    """Per mineral: whether it releases base cations by the rate law. Carbonates do not follow that law."""
    totals = np.sum([composition[f"{name}_share"] for name in CATIONS], axis=0)
    for name, total in zip(composition["mineral"], totals, strict=True):
        if total > 0 and abs(total - 1) > 0.02:
            raise NicheloadError(
                "{0}, mineral {1}: its shares add up to {2:.3g}, not to 1 or 0", composition.path, name, total
            )
    return (totals > 0) & (composition["c_pct"] == 0)


def _cells(samples: Analyses, composition: DecisionTable, notes: Notes) -> Floats:
    """(sample, mineral of the table); NaN where a cell is empty."""
    names = composition["mineral"]
    places = {fold(f"{name}{end}"): at for at, name in enumerate(names) for end in ("", "_pct")}
    cells = np.full((len(samples.rows), len(names)), np.nan)
    notes.items += samples.notes_on([*MINERALS, *samples.further])
    for column in (name for name in (*MINERALS, *samples.further) if name in samples.values):
        if fold(column) in places:
            cells[:, places[fold(column)]] = samples.values[column]
        else:
            close = instead_of(column, names)
            present = samples.values[column] > 0
            notes.problem(present, "'{0}' is no mineral of {1}; nearest: {2}", column, composition.path.name, close)
    return cells


def minerals_of(
    samples: Analyses, composition: DecisionTable, kinetics: DecisionTable, notes: Notes
) -> tuple[Floats, Mask]:
    """The shares as (sample, mineral of the table), and whether each sample has minerals or elements.

    If a sample has both, its stated minerals are used.
    """
    cells = _cells(samples, composition, notes)
    active = releasing(composition)
    filled = ~np.isnan(cells)
    shares = np.nan_to_num(cells)
    faulty = notes.failed(len(samples.rows))
    total = shares.sum(axis=1)
    analysed = has_elements(samples)
    # A share of quartz or lime alone does not describe the soil's minerals.
    scant = filled.any(axis=1) & ~faulty & ~filled[:, active].any(axis=1) & (total < _WHOLE)
    stated = (filled.any(axis=1) | faulty) & ~(scant & analysed)
    notes.assume(scant & analysed, "no stated mineral releases base cations, so the elements are used")
    # Normative minerals can add up to more than 100 %. They must be accepted if a user gives them back as input.
    norm = _norm(samples, analysed & (~stated | (total > 100 + _ROUNDING)), ~stated, composition, notes)
    excess = total > np.fmax(100, norm.sum(axis=1)) + _ROUNDING
    notes.problem(excess, "the minerals add up to {0:.4g} %, which is more than the whole", total)
    fractions = stated & (samples.numbers("quartz_pct") > 0) & (total <= 1.05)
    notes.problem(fractions, "the minerals add up to only {0:.2g} %; are they fractions?", total)
    barren = scant & stated & ~fractions & (shares[:, composition["c_pct"] > 0].sum(axis=1) == 0)
    notes.problem(barren, "the stated minerals release nothing, and leave {0:.0f} % open", 100 - total)
    notes.assume(stated & (total < 99), "what the stated minerals leave to 100 % counts as inert")
    notes.assume(stated & analysed, "the stated minerals are used, and not the elements")
    partial = stated & (total < _WHOLE) & (analysed | scant | (samples.numbers("quartz_pct") > 0))
    notes.flag(partial, "the stated minerals make up only {0:.0f} %; any that are left out count as inert", total)
    shares = np.where(stated[:, None], shares, np.nan_to_num(norm))
    for at, name in enumerate(composition["mineral"]):
        if active[at] and kinetics.row_of(name) < 0:
            notes.problem(shares[:, at] > 0, "{0} has no row for the mineral '{1}'", kinetics.path.name, name)
    return shares, stated | analysed


def _norm(samples: Analyses, wanted: Mask, used: Mask, composition: DecisionTable, notes: Notes) -> Floats:
    """The normative minerals of the wanted samples, with the notes on those that are used."""
    norm = np.full((len(wanted), len(composition["mineral"])), np.nan)
    rows = np.flatnonzero(wanted)
    if len(rows):
        own = Notes()
        norm[rows] = normative_minerals(samples.take(rows), composition, own).mean
        notes.items += [note.spread(np.cumsum(wanted) - 1).on(wanted & used) for note in own.items]
    return norm
