"""Look into a knowledge base. `nicheload_db.Store` edits one."""

from typing import Literal, Unpack

import pandas as pd

from nicheload.api.signatures import function_of
from nicheload.curation.calibration.result import Calibration
from nicheload.io.columns.table import TableLike
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect, table_of
from nicheload.options.knowledge import CalibrateOptions, CheckOptions, ExportOptions, ListingOptions, RulesOptions
from nicheload.options.shared import ModelOptions, OutputOptions, PathLike, StudyOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, Model
from nicheload.releves import SpeciesLike


@function_of("kb search")
def search(
    kb: KnowledgeBaseLike,
    text: str = "",
    kind: Literal["species", "community"] | None = None,
    **options: Unpack[ListingOptions],
) -> pd.DataFrame:
    """Find communities and species.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.search("starter", "Fagus", "species")["name"].tolist()
    ['Fagus sylvatica']
    """
    return collect(Call.of("kb search", {"kb": kb, "text": text, "kind": kind, **options}))


@function_of("kb show")
def show(
    kb: KnowledgeBaseLike | Model,
    name: str | None = None,
    kind: Literal["species", "community", "soil"] | None = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[ModelOptions],
) -> dict[str, pd.DataFrame]:
    """All that is known of a species or community, with the origin of each value.

    Returns
    -------
    dict
        Tables by title. Niche corners are in the units of the factors' columns.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.show("starter", "Luzulo-Fagetum")["limits"]["ph_crit"].item()
    3.2
    """
    return Call.of("kb show", {"kb": kb, "name": name, "kind": kind, "method": method, **options}).open().detail


@function_of("kb check")
def check(kb: KnowledgeBaseLike, **options: Unpack[CheckOptions]) -> pd.DataFrame:
    """The faults of a knowledge base, errors first. `nicheload_db.Store.fix` mends those marked `safe`.

    Examples
    --------
    >>> import nicheload
    >>> len(nicheload.check("starter", only="dangling_link"))
    0
    """
    return collect(Call.of("kb check", {"kb": kb, **options}))


@function_of("kb diff")
def difference(
    before: KnowledgeBaseLike, after: KnowledgeBaseLike, provenance: bool = False, **options: Unpack[OutputOptions]
) -> pd.DataFrame:
    """Every row that differs between two knowledge bases.

    Examples
    --------
    >>> import nicheload
    >>> len(nicheload.difference("starter", "starter"))
    0
    """
    return collect(Call.of("kb diff", {"before": before, "after": after, "provenance": provenance, **options}))


@function_of("kb impact")
def impact(
    before: KnowledgeBaseLike,
    after: KnowledgeBaseLike,
    sites: TableLike | None = None,
    *,
    profiles: TableLike | None = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[StudyOptions],
) -> pd.DataFrame:
    """The limits that move between two knowledge bases, or the sites whose results do.

    Returns
    -------
    DataFrame
        One row per community and limit, in the limit's unit; with `sites`, the rows of `compare` that changed.

    Examples
    --------
    >>> import nicheload
    >>> len(nicheload.impact("starter", "starter"))
    0
    """
    states = {"before": before, "after": after}
    call = Call.of("kb impact", {**states, "sites": sites, "profiles": profiles, "method": method, **options})
    job = call.open()
    moved_limits, moved_sites = job.detail
    return table_of(job, call).set_axis((moved_limits if moved_sites is None else moved_sites).index)


@function_of("kb calibrate")
def calibrate(
    releves: SpeciesLike,
    sites: TableLike,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[CalibrateOptions],
) -> Calibration:
    """Hold the niches against relevés with measured factors, and propose corners.

    Present species show what they tolerate, not what is unpolluted. Nothing is saved:
    ``nicheload_db.Store(path).change(calibration.add_to, reason, source=...)`` does that.

    Returns
    -------
    Calibration
        Its DataFrames are `niches`, ranked, with corners in the units of the factors' columns; `limits`, which move
        if all proposals are saved; and `plots`, the measured factors as they were used.

    Examples
    --------
    >>> import nicheload, pandas as pd
    >>> releves = pd.DataFrame({"plot_id": range(30), "species": "Mercurialis perennis"})
    >>> sites = pd.DataFrame({"site_id": range(30), "ph": 3.5})
    >>> nicheload.calibrate(releves, sites).niches[["outside_pct", "new_min"]].values.tolist()
    [[100.0, 3.4]]
    """
    call = Call.of("kb calibrate", {"releves": releves, "sites": sites, "kb": kb, "method": method, **options})
    job = call.open()
    table_of(job, call)
    return job.detail


@function_of("kb export")
def export(
    kb: KnowledgeBaseLike,
    target: PathLike | None = None,
    format: Literal["xlsx", "text", "bern"] | None = None,
    **options: Unpack[ExportOptions],
) -> None:
    """Write a knowledge base as a workbook, as text, or in BERN's layout. Licence and credit go with each.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.export("starter", "starter.xlsx")  # doctest: +SKIP
    """
    Call.of("kb export", {"kb": kb, "target": target, "format": format, **options}).open()


@function_of("rules")
def list_rules(
    method: MethodLike = DEFAULT_METHOD,
    term: str | None = None,
    variants: bool = False,
    **options: Unpack[RulesOptions],
) -> pd.DataFrame:
    """The rules of a method, with their units, equations and sources.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.list_rules(term="n_dep_eq")["equation"].tolist()
    ['eq * 14 / 1000', 'kg * 1000 / 14']
    """
    return collect(Call.of("rules", {"method": method, "term": term, "variants": variants, **options}))
