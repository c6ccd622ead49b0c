"""The habitats' needs in words: what a site is like, and what rules a habitat out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Labels, messages_at
from nicheload.engine.groups import combinations
from nicheload.errors import Message, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.niche.plausibility import needs
from nicheload.niche.plausibility.needs import SiteTypes
from nicheload.niche.plausibility.ranker import cached_needs

# Per need: what a site is that has too little of it, and one that has too much.
_FAULTS = (
    (Message("too dry"), Message("too wet")),
    (Message("too acid"), Message("too base-rich")),
    (Message("too cold"), Message("too warm")),
    (Message("too poor in rain"), Message("too rainy")),
    (Message("not flooded"), Message("flooded")),
    (Message("not on the coast"), Message("on the coast")),
)
# A need with a lower membership is named as a reason.
_UNMET = 0.55
# Per axis: each word, with the value below which it holds.
_STEPS = (
    (
        (-0.4, Message("dry")),
        (-0.1, Message("rather dry")),
        (0.25, Message("fresh")),
        (0.55, Message("moist")),
        (0.8, Message("wet")),
        (np.inf, Message("waterlogged")),
    ),
    ((4.2, Message("strongly acid")), (5, Message("moderately acid")), (np.inf, Message("base-rich"))),
    ((4, Message("cold")), (7, Message("cool")), (10.5, Message("mild")), (np.inf, Message("warm"))),
)


def _listed(words: list[Message]) -> Message:
    return Message("{0} and {1}", joined(", ", words[:-1]), words[-1]) if len(words) > 1 else joined("", words)


def habitat_name(habitat: str, table: DecisionTable) -> Message:
    """Such as "alder swamp forest (T15)", or the code alone where the table lacks it."""
    row = table.row_of(habitat)
    name = table["name"][row] if row >= 0 else ""
    return Message("{0} ({1})", Message(name), habitat) if name else Message("{0}", habitat)


def unmet_needs(sites: SiteTypes, habitats: Sequence[str], positions: Ints) -> Labels:
    """Per site: what it is for the habitat at this position, such as "too dry and not flooded"; missing if it suits."""
    kinds, names = pd.factorize(np.array(habitats, object))
    rows = np.flatnonzero(positions >= 0)
    own, wanted = sites.take(rows), cached_needs(sites.table, tuple(names))
    shares = needs.own_memberships(wanted, own, kinds[positions[rows]])
    _, _, high, above = wanted.ramps.take(kinds[positions[rows]], axis=2).transpose(1, 2, 0)
    too_much = [(own.values > high) & (above > 0)]
    too_much += [np.isin(state, (needs.RARE, needs.YES))[:, None] for state in (own.floods, own.coast)]
    # Where many small shortfalls add up, the largest is named.
    unmet = (shares < _UNMET) | ((shares == shares.min(axis=1, keepdims=True)) & (shares < 0.8))
    faults = unmet * (1 + np.hstack(too_much))
    groups, first = combinations([(sides, 3) for sides in faults.T], len(faults))
    texts = [
        _listed([words[side - 1] for words, side in zip(_FAULTS, row, strict=True) if side]) for row in faults[first]
    ]
    of_sites = np.full(len(positions), -1)
    of_sites[rows] = groups
    return messages_at([text or None for text in texts], of_sites)


def site_in_words(sites: SiteTypes) -> Message:
    """The first site, such as "flooded, moist, base-rich and mild". It is empty if nothing is known."""
    floods = {needs.YES: Message("flooded"), needs.RARE: Message("rarely flooded")}
    words = [floods[sites.floods[0]]] if sites.floods[0] in floods else []
    for value, steps in zip(sites.values[0], _STEPS, strict=False):
        words += [word for end, word in steps if value < np.float32(end)][:1]
    return _listed([*words, *([Message("on the coast")] if sites.coast[0] == needs.YES else [])])
