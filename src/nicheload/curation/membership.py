"""Who belongs to a new community: constancy, cover, species set aside, and names that are not known."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Mask
from nicheload.engine.variables import fold
from nicheload.errors import Message, NicheloadError, collected_warnings, joined, unknown, warn
from nicheload.kb.names.species import species_names, with_eive_hint
from nicheload.kb.state import KnowledgeBase
from nicheload.releves import Releves, interpreted, unmatched, warn_of_unmatched

# Mean cover in per cent: Braun-Blanquet 3, and 2b.
_DOMINANT, _SUBDOMINANT = 25, 12.5


@dataclass(frozen=True)
class Membership:
    members: pd.DataFrame
    # (plot, member)
    presence: Mask
    threshold: float
    unmatched: pd.DataFrame
    lost_constants: list[str]
    # Known or not, as the user asked.
    set_aside: list[str]

    @property
    def constant(self) -> list[int]:
        return self.members.loc[self.members["constant"], "species_id"].tolist()

    @property
    def by_weight(self) -> list[int]:
        """The constant species, from the most constant and most covering down."""
        ranked = self.members.sort_values(["constancy", "mean_cover_pct"], ascending=False, kind="stable")
        return ranked.loc[ranked["constant"], "species_id"].tolist()

    def constant_at(self, constancy: Floats) -> tuple[int, ...]:
        """The constant species if the members had these constancies."""
        kept = (constancy >= self.threshold) & ~self.members["set_aside"].to_numpy()
        return tuple(self.members["species_id"].to_numpy()[kept].tolist())


def membership(kb: KnowledgeBase, releves: Releves, constancy: float, without: Iterable[str]) -> Membership:
    """A species is constant if it is in at least the share `constancy` of the plots, and not set aside."""
    constancy = constancy / 100 if constancy > 1 else constancy
    if not 0 < constancy <= 1:
        raise NicheloadError("constancy is a share of the plots, such as 0.6 or 60")
    records, threshold = releves.resolved(kb), constancy - 1e-9
    # This refuses a table without a known name. Its warnings do not tell constant species from others.
    with collected_warnings():
        warn_of_unmatched(releves.name, records, kb)
    plots, known = records["plot_id"].nunique(), records[records["species_id"].notna()]
    members = _members(kb, known, plots)
    lost = unmatched(records)
    lost["constancy"] = lost["name"].map(records.groupby("name")["plot_id"].nunique() / plots).astype(float)
    aside_ids, aside_names = _named(kb, without, members, list(lost["name"]))
    members["set_aside"] = members["species_id"].isin(aside_ids)
    frequent = members["constancy"] >= threshold
    members.insert(4, "constant", frequent & ~members["set_aside"])
    if not frequent.any():
        raise NicheloadError(
            "{0}: no known species is in {1:.0%} of the plots; lower the constancy", releves.name, constancy
        )
    if not members["constant"].any():
        raise NicheloadError("{0}: every constant species is set aside; keep at least one", releves.name)
    presence = np.zeros((plots, len(members)), bool)
    presence[pd.factorize(records["plot_id"])[0][records["species_id"].notna()], _places(members, known)] = True
    grave = lost[(lost["constancy"] >= threshold) & ~lost["name"].isin(aside_names)]
    _warn_of_lost(kb, releves.name, grave, len(lost) - len(grave))
    deciding = known[known["species_id"].isin(members.loc[members["constant"], "species_id"])]
    if len(read := interpreted(deciding.drop_duplicates("name"))):
        warn("{0}: {1} names of constant species are read as others: {2}", releves.name, len(read), joined("; ", read))
    return Membership(members, presence, threshold, lost.round({"constancy": 4}), list(grave["name"]), aside_names)


def _places(members: pd.DataFrame, known: pd.DataFrame) -> np.ndarray:
    return pd.Index(members["species_id"]).get_indexer(known["species_id"])


def _members(kb: KnowledgeBase, known: pd.DataFrame, plots: int) -> pd.DataFrame:
    # Layers of one species overlap, so its cover in a plot is that of its densest layer.
    covers = known.groupby(["species_id", "plot_id"], sort=False)["cover"].max().groupby("species_id", sort=False)
    members = pd.DataFrame({"constancy": covers.size() / plots, "mean_cover_pct": covers.sum(min_count=1) / plots})
    cover = members["mean_cover_pct"]
    members["dominance"] = np.select([cover >= _DOMINANT, cover >= _SUBDOMINANT], ["dominant", "subdominant"], "")
    written = known.groupby("species_id").agg(
        written_as=("name", lambda n: "; ".join(n.unique())), matched_by=("matched_by", "max")
    )
    members = members.join(written).sort_values("constancy", ascending=False, kind="stable").reset_index()
    members.insert(1, "species", [kb.species[number].name for number in members["species_id"]])
    return members


def _named(
    kb: KnowledgeBase, names: Iterable[str], members: pd.DataFrame, lost: list[str]
) -> tuple[set[int], list[str]]:
    """The ids of the members among these names, and all of them as the tables spell them."""
    ids, spelled = set(), []
    own, strangers = dict(zip(members["species_id"], members["species"], strict=True)), {fold(n): n for n in lost}
    for name in names:
        species = species_names(kb).match(name, suggest=False).species
        if species and species.id in own:
            ids.add(species.id)
            spelled.append(species.name)
        elif fold(name) in strangers:
            spelled.append(strangers[fold(name)])
        else:
            raise NicheloadError("without: {0}", unknown("member of the community", name, [*own.values(), *lost]))
    return ids, list(dict.fromkeys(spelled))


def _warn_of_lost(kb: KnowledgeBase, source: str, constant: pd.DataFrame, others: int) -> None:
    if len(constant):
        named = [
            Message("{0} (perhaps {1})", row.name, row.suggestions) if row.suggestions else row.name
            for row in constant.itertuples()
        ]
        message = Message(
            "{0}: THE LIMITS MAY BE TOO LAX: {1} constant species not in the knowledge base, which may have set one: "
            "{2}. Correct the names or add the species",
            source,
            len(constant),
            joined("; ", named),
        )
        warn(with_eive_hint(kb, message))
    if others:
        message = Message("{0}: unknown names that are not constant, and are left out: {1}", source, others)
        warn(message if len(constant) else with_eive_hint(kb, message))
