"""Communities and their limits, from the knowledge base or from species."""

from nicheload.analysis import indication
from nicheload.curation.derivation import check_unused_options, derive_community
from nicheload.errors import NicheloadError
from nicheload.jobs.job import Job, Options, notices, one_table, paths_of
from nicheload.pipeline.opening import main_table, open_model, other_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import community_limits
from nicheload.releves import read_releves, unmatched

_LIMIT_COLUMNS = (
    "community_id", "community", "n_crit_mg_l", "n_crit_manual_mg_l", "cn_crit_species", "ph_crit", "ph_crit_species",
    "bs_crit", "bs_crit_species",
)  # fmt: skip
_PLOT_COLUMNS = (
    "plot_id", "year", "survey", "ph", "base_saturation_pct", "cn_ratio", "wetness_pct", "habitat", "community",
    "similarity",
)  # fmt: skip
# The rows of plots hold long texts, which writing copies several times.
_PLOTS_PER_CHUNK = 2000


def limits(options: Options) -> Job:
    """For a new community, the job's detail is its `Derivation`."""
    species = options.get("species")
    if species is not None and options["communities"]:
        raise NicheloadError("name communities or give --species, not both")
    model = open_model(options.get("kb"), options["method"], options)
    if species is None:
        check_unused_options(options["constancy"], options["eunis"], options["without"])
        table = community_limits(model, options["communities"])
        return one_table(table, Provenance(model), () if len(table) == 1 else _LIMIT_COLUMNS)
    species = main_table(species, options)
    derivation = derive_community(model, species, options["constancy"], options["eunis"], without=options["without"])
    return one_table(derivation.limits, Provenance(model, paths_of(species)), detail=derivation)


def indicate(options: Options) -> Job:
    model = open_model(options.get("kb"), options["method"], options)
    releves = main_table(options.get("releves"), options)
    if options["unmatched"]:
        names = unmatched(read_releves(releves, model.kb).resolved(model.kb))
        return one_table(names, Provenance(model, paths_of(releves)))
    measured = other_table(options.get("measured"), options)
    table = indication.indicate(model, releves, measured, options["by_width"])
    parts = [table[start : start + _PLOTS_PER_CHUNK] for start in range(0, len(table), _PLOTS_PER_CHUNK)]
    margins = [name for name in table if name.startswith("margin_")]
    provenance = Provenance(model, paths_of(releves, measured))
    return Job(provenance, lambda advance: parts, (*_PLOT_COLUMNS, *margins), notices(model.kb))
