"""Look into a knowledge base. `nicheload_db.Store` edits one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Unpack

import pandas as pd

from nicheload.analysis import comparison
from nicheload.api.calls import public
from nicheload.api.delivery import StudyOptions, deliver
from nicheload.curation import catalogue, checks, differences
from nicheload.errors import NicheloadError, unknown
from nicheload.exchange import files
from nicheload.io.columns.table import TableLike
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike, load_method
from nicheload.pipeline.model import KnowledgeBaseLike, Model, open_kb
from nicheload.pipeline.opening import ModelOptions, OutputOptions, PathLike, open_model, open_study, settings
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import collected
from nicheload.report import reference


@public("kb search")
def search(
    kb: KnowledgeBaseLike,
    text: str = "",
    kind: Literal["species", "community"] | None = None,
    *,
    revision: int | None = None,
    **options: Unpack[OutputOptions],
) -> pd.DataFrame:
    """Find communities and species.

    Parameters
    ----------
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    text : str
        Words of a name or synonym, an id, or the start of an EUNIS or Natura 2000 code.
    kind : {"species", "community"}
        Only these.
    revision : int
        Use the knowledge base as it was at this revision.
    **options
        The options of the command, under the same names: see `OutputOptions`.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.search("starter", "Fagus", "species")["name"].tolist()
    ['Fagus sylvatica']
    """
    opened = open_kb(kb, revision)
    return deliver([catalogue.search(opened, text, kind)], Provenance(other_kbs=[opened]), options)


@public("kb show")
def show(
    kb: KnowledgeBaseLike | Model,
    name: str | None = None,
    kind: Literal["species", "community", "soil"] | None = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[ModelOptions],
) -> dict[str, pd.DataFrame]:
    """All that is known of a species or community, with the origin of each value.

    Parameters
    ----------
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    name : str
        A name or id. Without it, an overview.
    kind : {"species", "community", "soil"}
        Settles an id that both have. "soil" lists the reference soils.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    **options
        The options of the command, under the same names: see `ModelOptions`.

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
    return catalogue.show(kb if isinstance(kb, Model) else open_model(kb, method, options), name, kind)


@public("kb check")
def check(
    kb: KnowledgeBaseLike, *, only: str | None = None, revision: int | None = None, **options: Unpack[OutputOptions]
) -> pd.DataFrame:
    """The faults of a knowledge base, errors first. `nicheload_db.Store.fix` mends those marked `safe`.

    Parameters
    ----------
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    only : str
        The findings of this check alone.
    revision : int
        Use the knowledge base as it was at this revision.
    **options
        The options of the command, under the same names: see `OutputOptions`.

    Examples
    --------
    >>> import nicheload
    >>> len(nicheload.check("starter", only="dangling_link"))
    0
    """
    names = [test.__name__ for test in checks.CHECKS]
    if only is not None and only not in names:
        raise NicheloadError(unknown("check", only, names))
    findings = checks.check(opened := open_kb(kb, revision))
    return deliver([findings[findings["check"] == only] if only else findings], Provenance(other_kbs=[opened]), options)


@public("kb diff")
def difference(
    before: KnowledgeBaseLike, after: KnowledgeBaseLike, provenance: bool = False, **options: Unpack[OutputOptions]
) -> pd.DataFrame:
    """Every row that differs between two knowledge bases.

    Parameters
    ----------
    before, after : KnowledgeBase or path
        The two states; "FILE@3" is a file at revision 3.
    provenance : bool
        Also list rows that differ only in origin or source.
    **options
        The options of the command, under the same names: see `OutputOptions`.

    Examples
    --------
    >>> import nicheload
    >>> len(nicheload.difference("starter", "starter"))
    0
    """
    old, new = open_kb(before), open_kb(after)
    return deliver([differences.difference(old, new, provenance)], Provenance(other_kbs=[old, new]), options)


@public("kb impact")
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

    Parameters
    ----------
    before, after : KnowledgeBase or path
        The two states; "FILE@3" is a file at revision 3.
    sites, profiles, method
        As for `assess`.
    **options
        The options of the command, under the same names: see `StudyOptions`.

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
    old, new = (open_model(kb, method, options) for kb in (before, after))
    if sites is None:
        return deliver([differences.limit_changes(old, new)], Provenance(other_kbs=[old.kb, new.kb]), options)
    study = open_study(sites, profiles, old, {**options, "other_kbs": [new.kb]})
    step = comparison.Compare(comparison.variants(study, kbs=[new.kb]))
    moved = comparison.moved_sites(collected(study.run(step, step.chunk_size)))
    return deliver([moved], Provenance(files=study.files, other_kbs=[old.kb, new.kb]), options).set_axis(moved.index)


@public("kb export")
def export(
    kb: KnowledgeBaseLike,
    target: PathLike | None = None,
    format: Literal["xlsx", "text", "bern"] | None = None,
    *,
    output: PathLike | None = None,
    revision: int | None = None,
) -> None:
    """Write a knowledge base as a workbook, as text, or in BERN's layout. Licence and credit go with each.

    Parameters
    ----------
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    target, output : path
        A .xlsx file, or a folder.
    format : {"xlsx", "text", "bern"}
        A folder is text by default.
    revision : int
        Use the knowledge base as it was at this revision.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.export("starter", "starter.xlsx")  # doctest: +SKIP
    """
    if not (path := target or output):
        raise NicheloadError("name a .xlsx file or a folder to export to")
    files.export(open_kb(kb, revision), path, format)


@public("rules")
def list_rules(
    method: MethodLike = DEFAULT_METHOD,
    term: str | None = None,
    variants: bool = False,
    *,
    parameters: bool = False,
    graph: PathLike | None = None,
    set: Mapping[str, float | str] | None = None,
    weathering: str | None = None,
    **options: Unpack[OutputOptions],
) -> pd.DataFrame:
    """The rules of a method, with their units, equations and sources.

    Parameters
    ----------
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    term : str
        Only the rules behind this result.
    variants : bool
        Also the rules that the method does not use.
    parameters : bool
        List the parameters instead.
    graph : path
        Also draw the graph, as .svg, .png or .dot.
    set, weathering
        As for `assess`.
    **options
        The options of the command, under the same names: see `OutputOptions`.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.list_rules(term="n_dep_eq")["equation"].tolist()
    ['eq * 14 / 1000', 'kg * 1000 / 14']
    """
    loaded = load_method(method, settings({"set": set, "weathering": weathering}))
    if graph:
        reference.draw_graph(loaded, term, Path(graph))
    table = reference.parameter_table(loaded) if parameters else reference.rule_table(loaded, term, variants)
    return deliver([table], Provenance(files=loaded.files), options)
