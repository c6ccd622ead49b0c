"""The permit test."""

from dataclasses import replace

from nicheload.analysis.screening.files import ScreeningFiles
from nicheload.errors import Message
from nicheload.jobs.assessment import ESTIMATE_COLUMNS
from nicheload.jobs.job import Job, Options, per_site
from nicheload.options.shorthands import naming_shorthands
from nicheload.pipeline.opening import open_model, open_study
from nicheload.pipeline.steps.assess import screen_step
from nicheload.pipeline.steps.screen import with_load
from nicheload.pipeline.study import Study

_SHOWN = (
    "natura2000", "cl_nut_n_kg", *ESTIMATE_COLUMNS, "cl_emp_min_kg", "cl_emp_max_kg", "ex_nut_n_kg", "ex_emp_n_kg",
    "screening_load_kg", "total_n_kg", "screening", "screening_acid", "headroom_kg", "area_affected_ha",
)  # fmt: skip


def study_with_project(options: Options) -> Study:
    model = open_model(options.get("kb"), options["method"], options)
    with naming_shorthands(options):
        model = with_load(model, options.get("load"))
    added = {"project_n_kg": options.get("project"), "other_projects_n_kg": options.get("others")}
    return open_study(options.get("sites"), options.get("profiles"), model, options, **added)


def screen(options: Options) -> Job:
    """The job's detail is its `ScreeningFiles`, which holds the sums per habitat type after the last chunk."""
    study = study_with_project(options)
    side_files = options.get("affected"), options.get("by_habitat")
    files = ScreeningFiles(study, *side_files, options.get("output"), options["german"], options.get("summed", False))
    job = per_site(study, screen_step(study), options, _SHOWN)
    return replace(
        job,
        compute=lambda advance: files.watching(job.chunks(advance)),
        remarks=[*job.remarks, Message("this is a screening aid, not a legal finding")],
        detail=files,
    )
