"""Minerals and carbon of the soil."""

from nicheload.analysis.normative import mineral_tables
from nicheload.io.open import open_source
from nicheload.jobs.job import Job, Options, paths_of, per_site, study_of
from nicheload.pipeline.model import Model
from nicheload.pipeline.opening import main_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import GASES, carbon_step
from nicheload.rules.carbon.greenhouse_gases import SCOPE
from nicheload.soil.profiles import PROFILE_COLUMNS

_MAIN_MINERALS = ("quartz", "k_feldspar", "albite", "anorthite", "hornblende", "illite", "apatite", "calcite")


def minerals(options: Options) -> Job:
    model = Model.of(None, options["method"], language=options["language"])
    table = main_table(options.get("profiles"), options)
    source = open_source(table, PROFILE_COLUMNS, "the profiles")
    shares = [f"{name}_pct" for name in (*_MAIN_MINERALS, "minerals_sum")]
    return Job(
        Provenance(model, paths_of(table), source=source),
        lambda advance: mineral_tables(source, model.method, model.language),
        shown=("profile_id", "site_id", "top_cm", "bottom_cm", *shares),
        rows_of=source.name,
    )


def carbon(options: Options) -> Job:
    study = study_of(options)
    shown = ("current_use", "target_use", "organic_soil", "soil_c_t", "soil_n_change_kg", "n_immobilisation_kg", *GASES)
    job = per_site(study, carbon_step(study), options, shown)
    job.remarks.append(SCOPE)
    return job
