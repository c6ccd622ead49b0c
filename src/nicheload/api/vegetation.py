"""Communities and their limits, from the knowledge base or from species."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from nicheload.api.signatures import function_of
from nicheload.curation.derivation import Derivation
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.options.assessment import DeriveOptions, IndicateOptions, LimitsOptions
from nicheload.options.assessment import SpeciesOptions as SpeciesOptions
from nicheload.options.assessment import SpeciesTableOptions as SpeciesTableOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.releves import SpeciesLike


@function_of("limits")
def limits(
    communities: Iterable[str | int] | str | int = (),
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[LimitsOptions],
) -> pd.DataFrame:
    """The critical limits of known communities, or of a new one.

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
    return collect(Call.of("limits", {"communities": communities, "kb": kb, "method": method, **options}))


@function_of("limits")
def derive(
    species: SpeciesLike,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[DeriveOptions],
) -> Derivation:
    """A new community from a list of names or from relevés.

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
    return Call.of("limits", {"species": species, "kb": kb, "method": method, **options}).open().detail


@function_of("indicate")
def indicate(
    releves: SpeciesLike,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[IndicateOptions],
) -> pd.DataFrame:
    """Site factors and the most similar communities of each plot.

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
    return collect(Call.of("indicate", {"releves": releves, "kb": kb, "method": method, **options}))
