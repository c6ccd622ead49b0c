"""The German permit test for added nitrogen. It is a screening aid, not a legal finding."""

import numpy as np

from nicheload.engine.arrays import NONE, Floats, Labels, Mask, among, coded
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.rules.book import rule

_SOURCE = "Waldökologie, Landschaftsforschung und Naturschutz 14 (2014), 43-56"
# Allows for rounding errors: 0.1 + 0.2 must not exceed a threshold of 0.3.
SLACK = 1e-9
# The inputs that each of the three tests needs.
NEEDED = {
    "within_critical_load": ("project_n_kg", "other_projects_n_kg", "n_dep_kg", "cl_nut_n_kg"),
    "below_cut_off": ("project_n_kg",),
    "below_de_minimis": ("project_n_kg", "other_projects_n_kg", "cl_nut_n_kg"),
}


def in_doubt(doubts: Labels | None, *names: str) -> Mask:
    """The rows on which any of these inputs was not wholly understood."""
    if doubts is None:
        return NONE
    return among(doubts, [listed for listed in doubts.categories if set(names) & set(listed.split("|"))])


@rule("project + other projects", _SOURCE, optional="other_projects_n_kg")
def cumulated_n_kg(project_n_kg: Floats, other_projects_n_kg: Floats, *, notes: Notes = SILENT) -> Floats:
    """What all projects add together."""
    alone = np.isnan(other_projects_n_kg)
    notes.assume(alone, "other_projects_n_kg is not given; no other project is counted", topic="no_other_projects")
    notes.flag(project_n_kg < 0, "project_n_kg is negative, so the project is taken to relieve this site")
    return project_n_kg + np.where(alone, 0, other_projects_n_kg)


@rule("background + all projects", _SOURCE)
def total_n_kg(n_dep_kg: Floats, cumulated_n_kg: Floats) -> Floats:
    """The deposition once all projects run. The background must not include them."""
    return n_dep_kg + cumulated_n_kg


@rule(
    "unknown if a mapped type is unknown, or if nothing but an estimate points to the habitat",
    "our decision",
    optional="evidence habitat_check ph soil_type inputs_in_doubt complex_check",
)
def habitat_ground(
    evidence: Labels,
    habitat_check: Labels,
    ph: Floats,
    soil_type: Labels,
    given_natura2000: Labels,
    given_land_use: Labels,
    given_ph: Floats,
    given_vegetation_type: Labels,
    given_cl_nut_n_kg: Floats,
    inputs_in_doubt: Labels | None = None,
    complex_check: Labels | None = None,
    *,
    notes: Notes = SILENT,
) -> Labels:
    """Whether the habitat is known well enough for a project to pass the test on its critical load."""
    guessed = (evidence == "site") & (given_vegetation_type.codes < 0) & np.isnan(given_cl_nut_n_kg)
    unmeasured = np.isnan(ph) | ((soil_type.codes >= 0) & np.isnan(given_ph))
    unknown = (habitat_check == "unknown") | (guessed & (given_land_use.codes < 0) & unmeasured)
    unknown = unknown | in_doubt(inputs_in_doubt, "natura2000", "eunis")
    if complex_check is not None:
        unknown = unknown | (complex_check == "part_without_range")
    several = np.array([*(len(habitat_types(str(cell))) > 1 for cell in given_natura2000.categories), False])
    is_complex = several[given_natura2000.codes] | (complex_check is not None and complex_check.codes >= 0)
    notes.flag(guessed & ~unknown, "no habitat type is given, so the load rests on a community guessed from the site")
    code = np.select([unknown, is_complex, guessed], [3, 2, 1], 0)
    return coded(code, list(VARIABLES["habitat_ground"].choices))


@rule(
    "a given load; else the lowest of the modelled load and the empirical range's lower end, or the chosen one",
    "our decision",
    optional="cl_nut_n_kg cl_emp_min_kg cl_emp_max_kg cl_nut_n_lowest_part_kg lowest_part",
)
def screening_load_basis(
    cl_nut_n_kg: Floats,
    cl_emp_min_kg: Floats,
    cl_emp_max_kg: Floats,
    given_cl_nut_n_kg: Floats,
    habitat_ground: Labels,
    cl_nut_n_lowest_part_kg: Floats | float = np.nan,
    lowest_part: Labels | None = None,
    *,
    screening_load: str,
    notes: Notes = SILENT,
) -> Labels:
    """Which critical load the project is tested against."""
    known = habitat_ground != "unknown"
    modelled, low, high = (known & ~np.isnan(load) for load in (cl_nut_n_kg, cl_emp_min_kg, cl_emp_max_kg))
    # A load is modelled for one type, and another of the complex may be more sensitive.
    mixed = (habitat_ground == "several") & (screening_load == "modelled")
    lowest = mixed | (screening_load == "lowest")
    part = cl_nut_n_lowest_part_kg
    rows = {
        "given": ~np.isnan(given_cl_nut_n_kg),
        "modelled_part": known & lowest & (part < np.fmin(cl_nut_n_kg, cl_emp_min_kg) - SLACK),
        "modelled": modelled & np.where(lowest, ~(cl_emp_min_kg < cl_nut_n_kg), screening_load == "modelled"),
        "empirical_low": low & (lowest | (screening_load == "empirical-low")),
        "empirical_high": high & (screening_load == "empirical-high"),
    }
    found = coded(np.select(list(rows.values()), range(len(rows)), len(rows)), [*rows, "none"])
    none = found == "none"
    other = modelled | low
    notes.assume(mixed & (found != "given"), "a complex of several types is tested against the lowest load")
    notes.remark(
        found == "modelled_part",
        "the part {0} alone bears only {1:.1f} kg, and is tested; the community and its load are those of another part",
        lowest_part,
        part,
    )
    notes.flag(none & ~known, "the habitat type is not known, so only the cut-off can clear this row")
    notes.flag(none & known & ~other, "no critical load is known, so only the cut-off can clear this row")
    notes.flag(none & other, "the chosen kind of load is not known, so only the cut-off can clear this row")
    return found


@rule(
    "the load that the basis names",
    "our decision",
    optional="cl_nut_n_kg cl_emp_min_kg cl_emp_max_kg cl_nut_n_lowest_part_kg",
)
def screening_load_kg(
    screening_load_basis: Labels,
    cl_nut_n_kg: Floats,
    cl_emp_min_kg: Floats,
    cl_emp_max_kg: Floats,
    cl_nut_n_lowest_part_kg: Floats | float = np.nan,
) -> Floats:
    """The critical load of the test."""
    kinds = (["given", "modelled"], ["empirical_low"], ["empirical_high"], ["modelled_part"])
    rows = [among(screening_load_basis, kind) for kind in kinds]
    return np.select(rows, [cl_nut_n_kg, cl_emp_min_kg, cl_emp_max_kg, cl_nut_n_lowest_part_kg], np.nan)


def _margins(
    total: Floats, project: Floats, cumulated: Floats, load: Floats, cut_off: float, share: float, doubts: Labels | None
) -> Floats:
    """Per test, how far the project stays below its threshold. A test that needs an input in doubt has no margin."""
    margins = np.array(np.broadcast_arrays(load - total, cut_off - project, share * load - cumulated))
    for margin, needed in zip(margins, NEEDED.values(), strict=True):
        margin[np.broadcast_to(in_doubt(doubts, *needed), margin.shape)] = np.nan
    return margins


_LOADS = "cl_nut_n_kg screening_load_kg inputs_in_doubt"


@rule(
    "first that holds: total ≤ CL; project ≤ cut-off; all projects ≤ share of CL",
    _SOURCE,
    optional=f"total_n_kg {_LOADS}",
)
def screening_step(
    total_n_kg: Floats,
    project_n_kg: Floats,
    cumulated_n_kg: Floats,
    cl_nut_n_kg: Floats,
    screening_load_kg: Floats | None = None,
    inputs_in_doubt: Labels | None = None,
    *,
    cut_off_kg: float,
    de_minimis_share: float,
    notes: Notes = SILENT,
) -> Labels:
    """The first test that the project passes. Only the cut-off needs no background and no load."""
    load = cl_nut_n_kg if screening_load_kg is None else screening_load_kg
    passed = (
        _margins(total_n_kg, project_n_kg, cumulated_n_kg, load, cut_off_kg, de_minimis_share, inputs_in_doubt)
        >= -SLACK
    )
    needs_background = np.isnan(total_n_kg) & ~passed[1]
    notes.missing(needs_background, "n_dep_kg")
    notes.flag(
        in_doubt(inputs_in_doubt, *NEEDED["within_critical_load"]) & ~passed.any(axis=0),
        "a test that needs an input in doubt cannot clear this row",
    )
    return coded(np.select([needs_background, *passed], [-1, 0, 1, 2], 3), list(VARIABLES["screening_step"].choices))


@rule("not significant if any test is passed", _SOURCE)
def screening(screening_step: Labels) -> Labels:
    """Whether the added nitrogen is significant. Failing all tests does not prove harm, but calls for an assessment."""
    return coded((screening_step == "no_test_passed").astype(int), list(VARIABLES["screening"].choices))


@rule("the widest margin among the three tests", _SOURCE, optional=_LOADS)
def headroom_kg(
    total_n_kg: Floats,
    project_n_kg: Floats,
    cumulated_n_kg: Floats,
    cl_nut_n_kg: Floats,
    screening_load_kg: Floats | None = None,
    inputs_in_doubt: Labels | None = None,
    *,
    cut_off_kg: float,
    de_minimis_share: float,
) -> Floats:
    """How much more the project could add and still pass; if negative, how much it must cut."""
    load = cl_nut_n_kg if screening_load_kg is None else screening_load_kg
    margins = _margins(total_n_kg, project_n_kg, cumulated_n_kg, load, cut_off_kg, de_minimis_share, inputs_in_doubt)
    return np.fmax.reduce(margins).round(9) + 0.0


@rule(
    "yes if the project fails on the lowest of the known loads and passes on the highest",
    "our decision",
    optional="total_n_kg cl_nut_n_kg cl_emp_min_kg cl_emp_max_kg inputs_in_doubt cl_nut_n_lowest_part_kg",
)
def verdict_depends_on_load(
    screening_step: Labels,
    screening_load_basis: Labels,
    total_n_kg: Floats,
    project_n_kg: Floats,
    cumulated_n_kg: Floats,
    cl_nut_n_kg: Floats,
    cl_emp_min_kg: Floats,
    cl_emp_max_kg: Floats,
    inputs_in_doubt: Labels | None = None,
    cl_nut_n_lowest_part_kg: Floats | float = np.nan,
    *,
    cut_off_kg: float,
    de_minimis_share: float,
    notes: Notes = SILENT,
) -> Labels:
    """Whether another choice of load would turn the verdict. A given load leaves no choice."""
    loads = np.array([np.fmin(cl_nut_n_kg, cl_nut_n_lowest_part_kg), cl_emp_min_kg, cl_emp_max_kg])
    failed = among(screening_step, ["no_test_passed"])
    other = np.select([failed], [np.fmax.reduce(loads)], np.fmin.reduce(loads))
    margins = _margins(total_n_kg, project_n_kg, cumulated_n_kg, other, cut_off_kg, de_minimis_share, inputs_in_doubt)
    turned = ((margins >= -SLACK).any(axis=0) == failed) & ~np.isnan(other) & (screening_load_basis != "given")
    total = np.where(in_doubt(inputs_in_doubt, "n_dep_kg"), np.nan, total_n_kg)
    least = np.ceil(np.round(10 * np.fmin(total, cumulated_n_kg / de_minimis_share), 6)) / 10
    notes.flag(
        turned,
        "the verdict depends on the choice of load: the project passes on {0:g} kg or more",
        least,
        topic="verdict_depends_on_load",
    )
    return coded(turned.astype(int), ["no", "yes"])


@rule("100 * error / project", "the model's own estimate; the errors of the parts are added, which errs high")
def project_error_pct(project_error_kg: Floats, project_n_kg: Floats) -> Floats:
    """The sampling error of the dispersion model in the deciding cell."""
    return 100 * project_error_kg / np.abs(project_n_kg)


@rule("yes if the project would pass no test with its sampling error added", "our decision")
def sampling_check(project_error_kg: Floats, headroom_kg: Floats, *, notes: Notes = SILENT) -> Labels:
    """Whether a pass may be the model's chance."""
    is_close = (headroom_kg >= -SLACK) & (headroom_kg < project_error_kg - SLACK)
    notes.flag(
        is_close,
        "the nitrogen passes within the model's sampling error of {0:g} kg",
        project_error_kg.round(4),
        topic="nitrogen_within_sampling_error",
    )
    return coded(is_close.astype(int), ["no", "yes"])
