"""Relevés matched against a knowledge base, and their join to the sites."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Mask, labels_at, numbers_at
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError, warn
from nicheload.io.columns.ids import IdIndex
from nicheload.io.columns.table import Source
from nicheload.io.parse import Parser, texts
from nicheload.kb.names.species import GENUS, species_names
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.floristics import floristics, root_covers, sorensen
from nicheload.niche.geometry import geometry
from nicheload.pipeline.inputs.sites import Sites
from nicheload.releves import Releves, interpreted, name_table, warn_of_names

FEW_SPECIES = 5
GIVEN_COMMUNITIES = ("releve_community_id", "releve_second_id", "releve_third_id")
# Per cent: Braun-Blanquet 3.
_DOMINANT_COVER = 25
_CHUNK_ROWS = 65_536


class MatchedPlots:
    """The habitat and the communities of each plot, and how its names were matched."""

    def __init__(self, kb: KnowledgeBase, releves: Releves) -> None:
        self.size, flora, ids = len(releves.plots), floristics(kb), geometry(kb).species_ids
        self._name, written = pd.factorize(releves.records["name"])
        plot, named = pd.factorize(releves.records["plot_id"])
        self._plot, cover = pd.Index(releves.plots).get_indexer(named)[plot], releves.records["cover"].to_numpy(float)
        matches = [species_names(kb).match(name, suggest=False) for name in written]
        self.names = name_table(written, matches).assign(records=np.bincount(self._name))
        self.is_genus = (self.names["matched_by"] == GENUS).to_numpy()
        columns = np.array([np.searchsorted(ids, m.species.id) if m.species else -1 for m in matches])
        self.is_unknown = (columns < 0) & ~self.is_genus
        taxa = flora.listed_taxa(written, matches)
        warn_of_names(releves.name, self.names, kb, elsewhere=bool((taxa >= 0).any()))
        # Sparse (plot, species of the knowledge base).
        self.species = root_covers(self._plot, columns[self._name], cover, (self.size, len(ids)))
        self.counts = np.diff(self.species.indptr)
        listed = root_covers(self._plot, taxa[self._name], cover, (self.size, len(flora.taxa)))
        self.ranking = flora.rank(self.species, listed)
        self.best = self.ranking.communities[:, 0]
        self.habitat = labels_at([unit or None for unit in flora.units], self.ranking.habitat)
        self.similarity = sorensen(kb, self.species, self.best).round(3)
        self._strays = np.append(flora.unit, -1)[self.best] != self.ranking.habitat
        self._lost_dominants = self._joined(written, (columns < 0)[self._name] & (cover >= _DOMINANT_COVER))

    def listed(self, names: Mask) -> list[str]:
        """Per plot: those of its names that are marked."""
        return self._joined(self.names["name"], names[self._name])

    def count(self, names: Mask) -> Ints:
        return np.bincount(self._pairs(names[self._name])[0], minlength=self.size)

    def interpretations(self) -> list[str]:
        readings = interpreted(self.names).reindex(self.names.index)
        return self._joined(readings, readings.notna().to_numpy()[self._name])

    def note_poor_evidence(self, notes: Notes) -> None:
        dominants = pd.Categorical([text or None for text in self._lost_dominants])
        notes.flag(dominants.codes >= 0, "dominant in the relevé, but no species of the knowledge base: {0}", dominants)
        notes.flag(self._strays, "no community of the habitat {0} in the knowledge base fits the relevé", self.habitat)

    def _pairs(self, records: Mask) -> tuple[Ints, Ints]:
        """Plot and name of these records, each pair once, by plot and then as written."""
        cells = pd.unique(self._plot[records] * len(self.names) + self._name[records])
        plot, name = np.divmod(cells, len(self.names))
        order = np.argsort(plot, kind="stable")
        return plot[order], name[order]

    def _joined(self, words: Any, records: Mask) -> list[str]:
        plot, name = self._pairs(records)
        said, ends = (
            np.asarray(words, dtype=object)[name].tolist(),
            np.searchsorted(plot, range(self.size + 1)).tolist(),
        )
        return ["; ".join(said[ends[i] : ends[i + 1]]) for i in range(self.size)]


class ReleveJoin:
    """Gives each site the communities that its plot points to. It holds plain arrays, so it pickles small."""

    def __init__(self, kb: KnowledgeBase, releves: Releves, source: Source, parser: Parser) -> None:
        releves, surveys = releves.latest()
        self._name, self._index = Path(releves.name).name, IdIndex(pd.Index(releves.plots))
        columns = {fold(name): name for name in parser.layout.names}
        self._key = columns.get(fold("plot_id")) or columns.get(fold("site_id"), "")
        if not self._key:
            raise NicheloadError("{0}: needs a column plot_id or site_id to find its relevés", source.name)
        self._account_for(releves, source, parser)
        plots, notes = MatchedPlots(kb, releves), Notes()
        self._ids = [numbers_at(geometry(kb).ids, ranked) for ranked in plots.ranking.communities.T]
        self._habitat, self._similarity, self._kb_name = plots.habitat, plots.similarity, kb.title
        chosen = np.unique(plots.ranking.communities)
        self._chosen = {int(n): kb.communities[n].name for n in geometry(kb).ids[chosen[chosen >= 0]]}
        few = (plots.best >= 0) & (plots.counts < FEW_SPECIES)
        notes.flag(few, "fewer than {0} species of the relevé are known, so its community is unsure", FEW_SPECIES)
        notes.flag(plots.best < 0, "the relevé shares no species with any community, so it gives none")
        latest = pd.Categorical(surveys)
        notes.assume(latest.codes >= 0, "the latest survey of the plot is used: {0}", latest)
        plots.note_poor_evidence(notes)
        self._notes = notes.items

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        plot, notes = self._index.positions(sites.labels(self._key)), Notes()
        notes.flag(plot < 0, "{0} has no row for this site", self._name)
        notes.items += [note.spread(plot).on(plot >= 0) for note in self._notes]
        shown = {"habitat": self._habitat.take(plot, allow_fill=True), "similarity": numbers_at(self._similarity, plot)}
        frame = sites.frame.rename(columns={name: _set_aside(name, sites.frame.columns) for name in shown})
        given = {name: numbers_at(ids, plot) for name, ids in zip(GIVEN_COMMUNITIES, self._ids, strict=True)}
        return replace(sites, frame=frame.assign(**shown), given={**sites.given, **given}).noted(notes.items)

    def refuse_strangers(self, others: Iterable[KnowledgeBase]) -> None:
        """Refuse a second knowledge base in which the chosen ids are other communities."""
        for kb in others:
            if any(kb.name_of("community", number) != name for number, name in self._chosen.items()):
                raise NicheloadError(
                    "{0}: points to communities of {1} that {2} does not have; with relevés, run each knowledge base "
                    "alone",
                    self._name,
                    self._kb_name,
                    kb.title,
                )

    def _account_for(self, releves: Releves, source: Source, parser: Parser) -> None:
        used, alone = np.zeros(len(releves.plots), dtype=bool), 0
        for raw in source.chunks(_CHUNK_ROWS):
            plot = self._index.positions(texts(parser(raw).frame[self._key]))
            used[plot[plot >= 0]] = True
            alone += int((plot < 0).sum())
        idle = [releves.plots[i] for i in np.flatnonzero(~used)]
        listed = ", ".join(idle[:8]) + ", ..." * (len(idle) > 8)
        if not used.any():
            raise NicheloadError(
                "{0}: none of its plots ({1}) is a {2} of {3}", releves.name, listed, self._key, source.name
            )
        if idle:
            warn("{0}: {1} of {2} plots have no site and are not used: {3}", releves.name, len(idle), len(used), listed)
        if alone:
            warn("{0}: sites without a plot in {1}: {2}", source.name, self._name, alone)


def _set_aside(name: str, taken: Any) -> str:
    return _set_aside(f"input_{name}", taken) if name in taken else name
