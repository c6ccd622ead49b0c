"""Questions over many runs, and summaries of results and of weather."""

from pathlib import Path

from nicheload.analysis import combinations, comparison, monte_carlo, summary, validation
from nicheload.jobs.job import Job, Options, notices, one_table, paths_of, per_site, study_of
from nicheload.pipeline.inputs import weather
from nicheload.pipeline.method import DEFAULT_METHOD, weathering_approaches
from nicheload.pipeline.model import open_kb
from nicheload.pipeline.opening import main_table, open_model, open_study, settings
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import EMPIRICAL_RANGE, NITROGEN, named_terms

_SUMMARY_COLUMNS = (
    "area_ha", "cl_nut_n_kg_p50", "cl_emp_min_kg_mean", "cl_emp_max_kg_mean", "with_range_pct", "exceeded_nut_n_pct",
    "exceeded_emp_n_pct", "aae_nut_n_kg", "aae_emp_n_kg", "cl_max_s_eq_p50", "cl_max_n_eq_p50", "exceeded_acid_pct",
    "aae_acid_eq",
)  # fmt: skip


def compare(options: Options) -> Job:
    first_method, *other_methods = options.get("method") or [DEFAULT_METHOD]
    first_kb, *locations = options.get("kb") or [None]
    model, other_kbs = open_model(first_kb, first_method, options), [open_kb(location) for location in locations]
    with_all_factors = {**options, "other_kbs": [*other_kbs, *options["other_kbs"]]}
    study = open_study(options.get("sites"), options.get("profiles"), model, with_all_factors)
    terms = named_terms(options.get("term"), study.model)
    variants = comparison.variants(study, other_methods, other_kbs, options.get("scenario"), settings(options))
    step = comparison.Compare(variants, terms=terms)
    changes = [column for name in terms for column in (name, f"delta_{name}")]
    shown = changes or [*NITROGEN, "cl_max_s_eq", "explanation"]
    job = per_site(study, step, options, ["variant", *shown], step.provenance(study, other_kbs))
    job.remarks = notices(model.kb, *other_kbs)
    return job


def validate(options: Options) -> Job:
    study = study_of(options)
    table = validation.validate(study, options.get("observed", ""), options["level"])
    return one_table(table, Provenance(study.model, study.files), ("observed", "sites", *validation.SHARES))


def uncertainty(options: Options) -> Job:
    study = study_of(options)
    table = Path(options["spreads"]) if options.get("spreads") else None
    spreads = monte_carlo.spreads(study.model.method.tables["uncertainties"], options.get("vary"), table)
    terms = named_terms(options.get("term"), study.model)
    step = monte_carlo.MonteCarlo(study.model, spreads, options["draws"], options["seed"], terms)
    shown = [f"{name}_{part}" for name in terms or ["cl_nut_n_kg"] for part in ("p05", "p50", "p95", "drivers")]
    provenance = Provenance.of(study, table, details=step.details)
    if not terms:
        shown += [*EMPIRICAL_RANGE, "p_exceed_nut_n", "p_exceed_emp_n", "p_exceed_acid"]
    return per_site(study, step, options, shown, provenance)


def site_types(options: Options) -> Job:
    study = study_of(options)
    table = combinations.site_types(study, options["cross"], options["all_terms"])
    shown = ("climate_type", "land_use", "profile_id", "texture", "sites", "community", *NITROGEN, "cl_max_s_eq")
    return one_table(table, Provenance(study.model, study.files), shown)


def weathering(options: Options) -> Job:
    study = study_of(options)
    shown = ["bc_weathering_eq", *(f"{approach}_bc_weathering_eq" for approach in weathering_approaches())]
    return per_site(study, comparison.WeatheringTable(study.model), options, shown)


def summarize(options: Options) -> Job:
    results = main_table(options.get("results"), options)
    table = summary.summarize(results, options["by"], options.get("language", "en"))
    shown = []
    if len(table) > 1:
        keys = table.columns[: table.columns.get_loc("sites") + 1]
        shown = [*keys, *_SUMMARY_COLUMNS]
    return one_table(table, Provenance(files=paths_of(results), always=True), shown)


def climate(options: Options) -> Job:
    table = main_table(options.get("weather"), options)
    return one_table(weather.climate(table, options.get("latitude")), Provenance(files=paths_of(table), always=True))
