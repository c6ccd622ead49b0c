"""Communities, loads, their exceedance and their derivation."""

from dataclasses import replace
from pathlib import Path

from nicheload.engine.threads import usable_cores
from nicheload.errors import Message, NicheloadError
from nicheload.io.formats import Kind, format_of
from nicheload.jobs.job import Job, Options, one_table, per_site, study_of
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import ACID_EXCEEDANCE, NITROGEN, assess_step, exceed_step
from nicheload.pipeline.steps.assign import FIT, assign_step

# The cells of a map that all threads hold together, so that memory does not grow with the cores.
# A run that lets go of its terms can hold more.
_CELLS_AT_ONCE, _LEAN_CELLS_AT_ONCE = 3 * 2**16, 8 * 2**16
ASSESS_COLUMNS = ("community", "evidence", "possibility", *NITROGEN, "cl_max_s_eq", "ex_acid_eq")
ESTIMATE_COLUMNS = ("cl_nut_n_estimate_low_kg", "cl_nut_n_estimate_high_kg")
_ALTERNATIVE_COLUMNS = (
    "evidence", "alternatives", "cl_nut_n_kg", "cl_nut_n_low_kg", "cl_nut_n_high_kg", *NITROGEN[1:],
    "cl_max_s_eq", "cl_max_s_low_eq", "cl_max_s_high_eq",
)  # fmt: skip


def assess(options: Options) -> Job:
    study = study_of(options)
    shown = list(_ALTERNATIVE_COLUMNS if options["alternatives"] else ASSESS_COLUMNS)
    if options["estimate"]:
        shown += ESTIMATE_COLUMNS
    step = assess_step(study, options["all_terms"], options["alternatives"])
    if study.stack and not options.get("scheduler"):
        threads = options.get("threads") or usable_cores()
        at_once = _LEAN_CELLS_AT_ONCE if step.is_lean else _CELLS_AT_ONCE
        step = replace(step, chunk_size=min(step.chunk_size, max(at_once // (threads + 1), 1)))
    # A raster holds neither notes nor areas. Where nobody gets the table either, they serve only the run's summary.
    if study.stack and options.get("only_written") and format_of(Path(options["output"])).kind is Kind.RASTER:
        step = replace(step, all_notes=False)
        study.stack.areas_are_only_summed = True
    return per_site(study, step, options, shown)


def assign(options: Options) -> Job:
    if options["all"] and options["top"] != 1:
        raise NicheloadError("give --top or --all, not both")
    study = study_of(options)
    step = assign_step(study, None if options["all"] else options["top"])
    return per_site(study, step, options, ("rank", "community", "eunis", "plausible_habitats", "plausibility", *FIT))


def exceed(options: Options) -> Job:
    study = study_of(options, "loads")
    step = exceed_step(study)
    return per_site(study, step, options, (*NITROGEN, *ACID_EXCEEDANCE))


def explain(options: Options) -> Job:
    """The job's detail is the explanation as a tree."""
    from nicheload.report.explaining import explain_site, find_site

    study = study_of(options)
    name, site = find_site(study, options.get("site"))
    explanation = explain_site(study.model, name, site, options["term"], options.get("depth"))
    job = one_table(explanation.table(), Provenance.of(study), detail=explanation)
    if explanation.result["problems"]:
        job.failure = Message("site {0} has problems: {1}", explanation.site, explanation.result["problems"])
    return job
