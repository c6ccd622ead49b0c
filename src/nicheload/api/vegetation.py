"""Communities and their limits, from the knowledge base or from species."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from nicheload.analysis import indication
from nicheload.api.calls import public
from nicheload.api.delivery import deliver, paths_of
from nicheload.curation.derivation import USUAL_CONSTANCY, Derivation, check_unused_options, derive_community
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import TableLike
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.pipeline.opening import ModelOptions, OutputOptions, ReadingOptions, main_table, open_model, other_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps import assess as steps
from nicheload.releves import SpeciesLike, read_releves
from nicheload.releves import unmatched as unmatched_names


class SpeciesOptions(ModelOptions, ReadingOptions, total=False):
    pass


class SpeciesTableOptions(SpeciesOptions, OutputOptions, total=False):
    pass


@public("limits")
def limits(
    communities: Iterable[str | int] | str | int = (),
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    *,
    species: SpeciesLike | None = None,
    releves: SpeciesLike | None = None,
    constancy: float = USUAL_CONSTANCY,
    eunis: str = "",
    without: Iterable[str] | str = (),
    **options: Unpack[SpeciesTableOptions],
) -> pd.DataFrame:
    """The critical limits of known communities, or of a new one.

    Parameters
    ----------
    communities : list of str or int
        Names or ids; all communities by default.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    species, releves, constancy, eunis, without
        A new community, as for `derive`.
    **options
        The options of the command, under the same names: see `SpeciesTableOptions`.

    Returns
    -------
    DataFrame
        Per community: [N]crit in mg N/l, pH in CaCl2, base saturation in per cent, and the species that set them.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.limits("Luzulo-Fagetum")["ph_crit"].item()
    3.2
    """
    named = [communities] if isinstance(communities, str | int) else list(communities)
    if bool(named) + (species is not None) + (releves is not None) > 1:
        raise NicheloadError("name communities, or give species or releves, but only one of these")
    model = open_model(kb, method, options)
    if species is None and releves is None:
        check_unused_options(constancy, eunis, without)
        return deliver([steps.community_limits(model, named)], Provenance(model), options)
    table = main_table(releves if species is None else species, options)
    found = derive_community(model, table, constancy, eunis, without=without)
    return deliver([found.limits], Provenance(model, paths_of(table)), options)


@public("limits")
def derive(
    species: SpeciesLike,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    *,
    constancy: float = USUAL_CONSTANCY,
    eunis: str = "",
    without: Iterable[str] | str = (),
    **options: Unpack[SpeciesOptions],
) -> Derivation:
    """A new community from a list of names or from relevés.

    Parameters
    ----------
    species : list of str, DataFrame or path
        Names, or a relevé table with covers as Braun-Blanquet classes or in per cent.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    constancy : float
        The share of the plots, from 0 to 1, from which a species is constant.
    eunis : str
        The community's habitat code. By default it is inferred from the species.
    without : list of str
        Species to set aside: they stay members, but shape neither the niche nor the limits.
    **options
        The options of the command, under the same names: see `SpeciesOptions`.

    Returns
    -------
    Derivation
        Its members, niche, limits (in the units of `limits`) with their ranges, the species that clash with
        proposals of which to set aside, and the most similar known communities.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.derive(["Calluna vulgaris", "Nardus stricta"], eunis="S42").members["species"].tolist()
    ['Calluna vulgaris', 'Nardus stricta']
    """
    model, table = open_model(kb, method, options), main_table(species, options)
    return derive_community(model, table, constancy, eunis, without=without)


@public("indicate")
def indicate(
    releves: SpeciesLike,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    measured: TableLike | None = None,
    by_width: bool = False,
    unmatched: bool = False,
    **options: Unpack[SpeciesTableOptions],
) -> pd.DataFrame:
    """Site factors and the most similar communities of each plot.

    Parameters
    ----------
    releves : DataFrame, path or list of str
        Species per plot, long or as a matrix, with covers as Braun-Blanquet classes or in per cent.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    measured : DataFrame or path
        pH, base saturation in per cent or C/N per plot, to hold against the limits.
    by_width : bool
        Give species with narrow niches more weight.
    unmatched : bool
        List the names that are not known, instead.
    **options
        The options of the command, under the same names: see `SpeciesTableOptions`.

    Returns
    -------
    DataFrame
        One row per plot, or per plot and year after resurveys, with each niche factor in the unit of its column.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.indicate(["Calluna vulgaris", "Nardus stricta"])["species_matched"].item()
    2
    """
    model, tables = open_model(kb, method, options), (main_table(releves, options), other_table(measured, options))
    if unmatched:
        found = unmatched_names(read_releves(tables[0], model.kb).resolved(model.kb))
    else:
        found = indication.indicate(model, *tables, by_width)
    return deliver([found], Provenance(model, paths_of(*tables)), options)
