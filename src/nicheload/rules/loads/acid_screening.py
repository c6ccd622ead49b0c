"""The German permit test for added acid. It is a screening aid, not a legal finding."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, among, coded, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.rules.book import rule
from nicheload.rules.loads.exceedance import acid_exceedance
from nicheload.rules.loads.gases import acid_eq
from nicheload.rules.loads.screening import NEEDED, SLACK, in_doubt

_LAW = "TA Luft 2021, Anhang 8"
_SULPHUR = {"project_n_kg": "project_s_kg", "other_projects_n_kg": "other_projects_s_kg", "n_dep_kg": "s_dep_kg"}
# The depositions that each of the three tests needs.
NEEDED_FOR_ACID = {
    step: tuple(both for name in names if name in _SULPHUR for both in (name, _SULPHUR[name]))
    for step, names in NEEDED.items()
}


@rule(
    "1000 * (N / 14.007 + S / 16.03)",
    "TA Luft 2021, Anhang 8; that the two are summed is recalled",
    optional="project_s_kg",
)
def project_acid_eq(project_n_kg: Floats, project_s_kg: Floats, *, notes: Notes = SILENT) -> Floats:
    """The acid that the project adds."""
    notes.assume(np.isnan(project_s_kg), "project_s_kg is not given, and is taken as 0", topic="no_sulphur")
    return acid_eq(project_n_kg, np.nan_to_num(project_s_kg))


@rule("project + other projects", "our decision", optional="project_s_kg other_projects_s_kg other_projects_n_kg")
def cumulated_s_kg(
    project_s_kg: Floats, other_projects_s_kg: Floats, other_projects_n_kg: Floats, *, notes: Notes = SILENT
) -> Floats:
    """The sulphur that all projects add together."""
    notes.assume(
        np.isnan(other_projects_s_kg) & (other_projects_n_kg > 0),
        "other_projects_s_kg is not given, and is taken as 0",
        topic="no_sulphur_of_others",
    )
    return np.nan_to_num(project_s_kg) + np.nan_to_num(other_projects_s_kg)


@rule("project + other projects", "our decision", optional="other_projects_n_kg other_projects_s_kg")
def cumulated_acid_eq(project_acid_eq: Floats, other_projects_n_kg: Floats, other_projects_s_kg: Floats) -> Floats:
    """The acid that all projects add together."""
    return project_acid_eq + acid_eq(np.nan_to_num(other_projects_n_kg), np.nan_to_num(other_projects_s_kg))


def _is_usable(given: Floats, habitat_ground: Labels) -> Mask:
    """A load is modelled for one community, and another part of the site may be more sensitive."""
    return ~np.isnan(given) | ~among(habitat_ground, ["unknown", "several"])


@rule(
    "CLmaxS; from estimates, the low end of its range; none if it is modelled for a habitat that is not wholly known",
    "our decision",
    optional="cl_max_s_estimate_low_eq",
)
def screening_max_s_eq(
    cl_max_s_eq: Floats,
    cl_max_s_estimate_low_eq: Floats,
    given_cl_max_s_eq: Floats,
    habitat_ground: Labels,
    *,
    notes: Notes = SILENT,
) -> Floats:
    """The critical load of sulphur that the test for acid may rely on."""
    notes.assume(~np.isnan(cl_max_s_estimate_low_eq), "acid is tested at the low end of the estimates' range")
    return np.where(
        _is_usable(given_cl_max_s_eq, habitat_ground), first_of(cl_max_s_estimate_low_eq, cl_max_s_eq), np.nan
    )


@rule(
    "CLminN; from estimates, the low end of its range; none if it is modelled for a habitat that is not wholly known",
    "our decision",
    optional="cl_min_n_estimate_low_eq",
)
def screening_min_n_eq(
    cl_min_n_eq: Floats, cl_min_n_estimate_low_eq: Floats, given_cl_min_n_eq: Floats, habitat_ground: Labels
) -> Floats:
    """The nitrogen that the test for acid takes as harmless."""
    return np.where(
        _is_usable(given_cl_min_n_eq, habitat_ground), first_of(cl_min_n_estimate_low_eq, cl_min_n_eq), np.nan
    )


@rule("the tested CLminN + (CLmaxN - CLminN) * the tested share of CLmaxS", "our decision")
def screening_max_n_eq(
    screening_max_s_eq: Floats,
    cl_max_s_eq: Floats,
    cl_min_n_eq: Floats,
    cl_max_n_eq: Floats,
    screening_min_n_eq: Floats,
    given_cl_max_n_eq: Floats,
    habitat_ground: Labels,
) -> Floats:
    """The end of the critical load function that belongs to the tested load of sulphur. The slope stays."""
    share = np.where(cl_max_s_eq > 0, screening_max_s_eq / cl_max_s_eq, 1)
    tested = screening_min_n_eq + (cl_max_n_eq - cl_min_n_eq) * share
    return np.where(_is_usable(given_cl_max_n_eq, habitat_ground), tested, np.nan)


def _exceedance(n_eq: Floats, s_eq: Floats, min_n: Floats, max_n: Floats, max_s: Floats) -> Floats:
    found = acid_exceedance(n_eq, s_eq, min_n, max_n, max_s, np.zeros(len(max_s)))
    return found.nitrogen + found.sulphur


@rule("the exceedance of the critical load function by the background and all projects", "2016, 2.4.2")
def total_acid_exceedance_eq(
    n_dep_eq: Floats,
    s_dep_eq: Floats,
    cumulated_n_kg: Floats,
    cumulated_s_kg: Floats,
    screening_min_n_eq: Floats,
    screening_max_n_eq: Floats,
    screening_max_s_eq: Floats,
) -> Floats:
    """How far the deposition lies beyond the critical loads of acidity once all projects run."""
    totals = n_dep_eq + acid_eq(cumulated_n_kg, 0), s_dep_eq + acid_eq(0, cumulated_s_kg)
    return _exceedance(*totals, screening_min_n_eq, screening_max_n_eq, screening_max_s_eq)


@rule("yes while background and projects bring no more nitrogen than CLminN, as that does not acidify", "our decision")
def only_sulphur_acidifies(n_dep_eq: Floats, cumulated_n_kg: Floats, screening_min_n_eq: Floats) -> Labels:
    """Whether the de minimis test compares sulphur alone."""
    return coded((n_dep_eq + acid_eq(cumulated_n_kg, 0) <= screening_min_n_eq + SLACK).astype(int), ["no", "yes"])


@rule(
    "share * (CLmaxS + CLminN); where only sulphur acidifies, share * CLmaxS",
    "our decision; the share is recalled for acid",
    optional="only_sulphur_acidifies",
)
def acid_de_minimis_eq(
    screening_max_s_eq: Floats,
    screening_min_n_eq: Floats,
    only_sulphur_acidifies: Labels,
    *,
    de_minimis_acid_share: float,
) -> Floats:
    """The most acid that all projects may add together."""
    return de_minimis_acid_share * (
        screening_max_s_eq + np.where(only_sulphur_acidifies == "yes", 0, screening_min_n_eq)
    )


_OPTIONAL = (
    "total_acid_exceedance_eq acid_de_minimis_eq only_sulphur_acidifies screening_max_s_eq screening_max_n_eq "
    "screening_min_n_eq n_dep_eq s_dep_eq project_s_kg project_error_pct inputs_in_doubt"
)


@rule(
    "first that holds: within the critical load function; project ≤ cut-off; all projects ≤ de minimis",
    "TA Luft 2021, Anhang 8; the third test is recalled for acid",
    optional=_OPTIONAL,
)
def screening_acid_step(
    project_acid_eq: Floats,
    cumulated_acid_eq: Floats,
    cumulated_n_kg: Floats,
    cumulated_s_kg: Floats,
    project_n_kg: Floats,
    project_s_kg: Floats,
    total_acid_exceedance_eq: Floats,
    acid_de_minimis_eq: Floats,
    only_sulphur_acidifies: Labels,
    screening_max_s_eq: Floats,
    screening_max_n_eq: Floats,
    screening_min_n_eq: Floats,
    n_dep_eq: Floats,
    s_dep_eq: Floats,
    project_error_pct: Floats,
    inputs_in_doubt: Labels | None = None,
    *,
    cut_off_acid_eq: float,
    de_minimis_acid_share: float,
    notes: Notes = SILENT,
) -> Labels:
    """The first test that the project's acid passes. Only the cut-off needs no critical load."""
    # Without a trusted background it is open which form of the third test applies, so both must hold.
    is_open = (only_sulphur_acidifies.codes < 0) | in_doubt(inputs_in_doubt, "n_dep_kg")

    def passed(exceedance: Floats, more_eq: Any, more_s_kg: Any) -> list[Mask]:
        sulphur, acid = acid_eq(0, cumulated_s_kg + more_s_kg), cumulated_acid_eq + more_eq
        by_sulphur = sulphur <= de_minimis_acid_share * screening_max_s_eq + SLACK
        by_sum = acid <= de_minimis_acid_share * (screening_max_s_eq + screening_min_n_eq) + SLACK
        de_minimis = np.where(
            is_open, by_sulphur & by_sum, np.where(only_sulphur_acidifies == "yes", by_sulphur, by_sum)
        )
        tests = (exceedance <= SLACK, project_acid_eq + more_eq <= cut_off_acid_eq + SLACK, de_minimis)
        return [
            test & ~in_doubt(inputs_in_doubt, *names)
            for test, names in zip(tests, NEEDED_FOR_ACID.values(), strict=True)
        ]

    step = np.select(passed(total_acid_exceedance_eq, 0, 0), [0, 1, 2], 3)
    has_load = ~np.isnan(acid_de_minimis_eq)
    notes.assume(
        (step == 3) & ~has_load, "no critical load of acidity is known, so only the cut-off can clear the acid"
    )
    notes.assume((step == 3) & has_load & np.isnan(s_dep_eq), "without s_dep_kg, the first test cannot clear the acid")
    notes.assume(
        step == 2,
        "for acid, the de minimis share of {0:g} % is recalled and not checked against its source",
        100 * de_minimis_acid_share,
        topic="recalled_acid_share",
    )
    notes.flag(
        (step == 2) & (only_sulphur_acidifies == "yes") & np.isnan(project_s_kg),
        "the acid passes only because project_s_kg is taken as 0; give it, also if it is 0",
    )
    error = np.nan_to_num(project_error_pct) / 100
    if error.any():
        more_n, more_s = (np.abs(np.nan_to_num(kg)) * error for kg in (project_n_kg, project_s_kg))
        totals = n_dep_eq + acid_eq(cumulated_n_kg + more_n, 0), s_dep_eq + acid_eq(0, cumulated_s_kg + more_s)
        exceedance = _exceedance(*totals, screening_min_n_eq, screening_max_n_eq, screening_max_s_eq)
        notes.flag(
            (step < 3) & ~np.any(passed(exceedance, acid_eq(more_n, more_s), more_s), axis=0),
            "the acid passes within the model's sampling error of {0:g} %",
            project_error_pct.round(1),
            topic="acid_within_sampling_error",
        )
    return coded(step, list(VARIABLES["screening_acid_step"].choices))


@rule("not significant if any test is passed", "our decision")
def screening_acid(screening_acid_step: Labels) -> Labels:
    """Whether the added acid is significant. An area is cleared only if its nitrogen is too."""
    return coded((screening_acid_step == "no_test_passed").astype(int), list(VARIABLES["screening_acid"].choices))
