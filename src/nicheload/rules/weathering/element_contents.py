"""From an analysis of total elements or oxides to normative minerals, with the reasons for refusing one."""

import math

import numpy as np

from nicheload.engine.arrays import NONE, Floats, Mask, among, as_columns, first_of, labels_at, names_where
from nicheload.engine.notes import Notes
from nicheload.errors import Column, Message, NicheloadError, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.soil.analyses import CHEMISTRY, ELEMENTS, Analyses
from nicheload.soil.norms import Norm, misfits, mixtures

ROWS = (*ELEMENTS, "c_pct")
# Per element: its compounds, each with the element's share of the mass.
_COMPOUNDS = {
    "si_pct": {"sio2_pct": 0.46744}, "al_pct": {"al2o3_pct": 0.52925},
    "fe_pct": {"fe2o3_pct": 0.69943, "feo_pct": 0.77731}, "ca_pct": {"cao_pct": 0.71469},
    "mg_pct": {"mgo_pct": 0.60304}, "k_pct": {"k2o_pct": 0.83015}, "na_pct": {"na2o_pct": 0.74186},
    "p_pct": {"p2o5_pct": 0.43642}, "c_pct": {"caco3_pct": 0.12001},
}  # fmt: skip
_PER_OXIDE = np.array([next(iter(_COMPOUNDS[name].values())) for name in ELEMENTS])
# Carbon that 1 % of Ca and of Mg bind as carbonate.
_CARBON_PER_CA, _CARBON_PER_MG = 12.011 / 40.078, 12.011 / 24.305
_MOST_CHOICES = 200_000
AQUA_REGIA = "aqua regia leaves most silicates undissolved, so it cannot give minerals; give total contents, as by XRF"


def element_contents(samples: Analyses, notes: Notes) -> Floats:
    """(sample, element of ROWS), in per cent of the mass."""
    found = []
    for name in ROWS:
        parts = np.array([samples.numbers(compound) * share for compound, share in _COMPOUNDS[name].items()])
        own = samples.numbers(name)
        converted = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        apart = np.abs(own - converted) > 0.03 * own + 0.01
        notes.problem(apart, "{0} and {1} contradict each other", Column(name), Column(next(iter(_COMPOUNDS[name]))))
        notes.assume(np.isnan(own) & ~np.isnan(converted) & (name != "c_pct"), "oxides are converted to elements")
        found.append(first_of(own, converted))
    return np.column_stack(found)


def has_elements(samples: Analyses) -> Mask:
    """Whether a sample has an analysis of elements. Carbonate alone does not count.

    A faulty cell or an aqua regia extract does count, so that its problem is reported.
    """
    names = [name for name in CHEMISTRY if name not in ("c_pct", "caco3_pct", "digestion")]
    found = ~np.isnan([samples.numbers(name) for name in names]).all(axis=0) | _is_extract(samples)
    for note in samples.notes_on(names):
        found = found | note.rows
    return found


def _is_extract(samples: Analyses) -> Mask:
    return among(samples.values["digestion"], ["aqua_regia"]) if "digestion" in samples.values else NONE


def _refuse(samples: Analyses, contents: Floats, notes: Notes) -> None:
    """Note a problem for each analysis that cannot be one of total contents."""
    si, al, _, ca, mg, *_, carbon = contents.T
    oxides = np.nansum(contents[:, :-1] / _PER_OXIDE, axis=1)
    stated = _is_extract(samples)
    absent = names_where(dict(zip(ROWS[:7], np.isnan(contents.T), strict=False)), len(si))
    notes.problem(stated, AQUA_REGIA)
    # No silicate has less Si per Al than kaolinite, which has about equal masses of both.
    extracted = ~stated & ((np.isnan(si) & (al > 0)) | ((si < 0.9 * al) & (oxides < 50)))
    notes.problem(
        extracted, "Si is missing or too low for total contents, as after aqua regia: {0}", Message(AQUA_REGIA)
    )
    notes.problem(~stated & ~extracted & (absent.codes >= 0), "total contents are missing: {0}", absent)
    notes.problem(oxides > 110, "as oxides, the elements add up to {0:.0f} %; are they oxides, or in g/kg?", oxides)
    notes.problem(
        ~stated & ~extracted & (absent.codes < 0) & (oxides < 1.05),
        "as oxides, the elements add up to only {0:.2f} %; are they fractions?",
        oxides,
    )
    notes.problem(
        (samples.numbers("c_pct") > 0) & (samples.numbers("n_pct") > 0) & np.isnan(samples.numbers("c_org_pct")),
        "c_pct is the carbon of lime, but stands beside n_pct; name it c_org_pct, or give lime as caco3_pct",
    )
    notes.problem(
        carbon > 1.1 * (_CARBON_PER_CA * ca + _CARBON_PER_MG * mg) + 0.01,
        "there is more carbonate carbon than Ca and Mg can bind; organic carbon goes into c_org_pct",
    )


def normative_minerals(samples: Analyses, composition: DecisionTable, notes: Notes) -> Norm:
    """The normative shares of the minerals in `composition`. A sample with a problem gets NaN."""
    own, refusals = Notes(), Notes()
    own.items += samples.notes_on(CHEMISTRY)
    contents = element_contents(samples, own)
    _refuse(samples, contents, refusals)
    # A faulty cell already has its problem, and is not reported again as missing.
    sound = ~own.failed(len(contents))
    own.items += [note.on(sound) for note in refusals.items]
    usable = ~own.failed(len(contents))
    notes.items += own.items
    table = np.array([composition[name] for name in ROWS]) / 100
    mean, low, high = np.full((3, len(contents), table.shape[1]), np.nan)
    corners = np.zeros(len(contents), dtype=np.int64)
    limy = contents[:, -1] > 0
    notes.assume(usable & np.isnan(contents[:, 7]), "without P, the soil is taken as free of apatite")
    contents[:, 7] = np.nan_to_num(contents[:, 7])
    for rows, count in ((usable & limy, len(ROWS)), (usable & ~limy, len(ELEMENTS))):
        if rows.any():
            minerals = (table[-1] == 0) | (count == len(ROWS))
            if math.comb(int(minerals.sum()), count) > _MOST_CHOICES:
                raise NicheloadError("{0}: has too many minerals for a norm; keep at most 20", composition.path)
            found = mixtures(table[:count, minerals]).norm(contents[rows, :count])
            for whole, part in ((mean, found.mean), (low, found.low), (high, found.high)):
                whole[rows] = 0 * part[:, :1]
                whole[np.ix_(rows, minerals)] = part
            corners[rows] = found.corners
    norm = Norm(mean, low, high, corners)
    _doubt(norm, contents, table, composition, notes)
    notes.assume(usable & (samples.numbers("c_pct") > 0), "c_pct is taken as carbonate carbon")
    return norm


def _doubt(norm: Norm, contents: Floats, table: Floats, composition: DecisionTable, notes: Notes) -> None:
    """Note the assumptions behind the normative minerals, and flag doubtful results."""
    total = norm.mean.sum(axis=1)
    solved = ~np.isnan(total)
    missed = np.nan_to_num(misfits(table, norm.mean, contents))
    notes.assume(solved, "the minerals are normative, after A2M: computed from the elements, not measured")
    notes.flag(
        solved & (norm.corners == 0),
        "no mixture of the minerals has these elements; the nearest is taken, and misses {0} by {1:.0f} %",
        *(as_columns(labels_at(ROWS, missed.argmax(axis=1))), np.round(100 * missed.max(axis=1))),
    )
    notes.flag(total > 105, "the minerals add up to {0:.0f} %", np.round(total))
    notes.flag(
        solved & np.isnan(contents[:, -1]) & (contents[:, 3] > 2),
        "Ca is above 2 %, but all of it counts as silicate; if there is lime, give caco3_pct",
    )
    notes.flag(
        solved & (contents[:, 7] > 0),
        "all P counts as apatite, which weathers fast; in manured or humic soil that inflates Ca",
    )
    bases = composition["basis"] if "basis" in composition.headers else []
    recalled, guessed = (
        joined(
            ", ",
            (
                Column(f"{name}_pct")
                for name, basis in zip(composition["mineral"], bases, strict=False)
                if basis == kind
            ),
        )
        for kind in ("recalled", "model-labelled")
    )
    # All minerals are named, because even one whose share is zero affects the result.
    notes.assume(solved & bool(recalled), "Fe, Ti, O and OH are recalled, not checked, for: {0}", recalled)
    notes.assume(solved & bool(guessed), "Fe, Ti, O and OH are model-labelled estimates for: {0}", guessed)
