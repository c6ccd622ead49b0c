"""Relevés matched against a knowledge base, and their join to the sites."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from nicheload.engine.arrays import Floats, Ints, Mask, labels_at, numbers_at
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError, some, warn
from nicheload.io.columns.table import Source
from nicheload.io.decision_tables import table
from nicheload.io.parse import Parser, texts
from nicheload.kb.names.species import GENUS, species_names
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.floristics import Ranking, floristics, root_covers, sorensen
from nicheload.niche.geometry import geometry
from nicheload.pipeline.inputs.sites import Sites
from nicheload.releves import Releves, interpreted, name_table, warn_of_names
from nicheload.releves.joining import PlotFinder

FEW_SPECIES = 5
GIVEN_COMMUNITIES = ("releve_community_id", "releve_second_id", "releve_third_id")
# Per cent: Braun-Blanquet 3.
_DOMINANT_COVER = 25
_CHUNK_ROWS = 65_536
# From this forest share, a plot's own plants keep it in the forest. Below the second, they speak against a forest.
_FOREST_PLANTS, _FEW_FOREST_PLANTS = 0.5, 0.25
# CORINE: the forests, and the class that may be forest or not.
_FOREST_USES, _TRANSITIONAL_USE = ("31", "311", "312", "313"), "324"
_BY_PLANTS, _OPEN, _FOREST = range(3)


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
        self._kb, self._taxa = kb, root_covers(self._plot, taxa[self._name], cover, (self.size, len(flora.taxa)))
        self._settle(flora.rank(self.species, self._taxa))
        # Why plots were matched among forests alone.
        self._forest_notes = Notes()
        self._lost_dominants = self._joined(written, (columns < 0)[self._name] & (cover >= _DOMINANT_COVER))

    def kept_by_forest_plants(self) -> "MatchedPlots":
        """The same plots, in which those that consist of forest plants are matched among forests alone.

        A ground flora that was recorded without its trees otherwise passes for a fringe or a scrub.
        """
        plots, kept = self._among_forests(self._forest_share >= _FOREST_PLANTS)
        plots._forest_notes.assume(
            kept, "the relevé counts as forest, because most of its plants are forest plants; else as {0}", self.habitat
        )
        return plots

    def kept_by_land_use(self) -> "MatchedPlots":
        """The same plots, all matched among forests alone."""
        plots, kept = self._among_forests(np.ones(self.size, dtype=bool))
        plots._forest_notes.assume(
            kept, "the relevé counts as forest, because the land use says so; else as {0}", self.habitat
        )
        plots._forest_notes.flag(
            kept & (self._forest_share < _FEW_FOREST_PLANTS),
            "the land use is forest, but the relevé holds hardly any forest plants",
        )
        return plots

    @cached_property
    def _forest_share(self) -> Floats:
        return floristics(self._kb).forest_share(self.species, self._taxa)

    def _among_forests(self, wanted: Mask) -> tuple["MatchedPlots", Mask]:
        """A copy in which the wanted plots of open land get a forest, and which plots these are.

        A plot that shares no species with any forest community stays open.
        """
        flora, habitats = floristics(self._kb), table("habitats")
        plots, kept = copy.copy(self), np.zeros(self.size, dtype=bool)
        plots._forest_notes = Notes()
        # Mountain pine and willow scrub have a canopy of their own.
        wooded = flora.is_forest | (habitats.labels("wooded", pd.Categorical(flora.units)) == "yes")
        rows = np.flatnonzero(wanted & ~np.append(wooded, True)[self.ranking.habitat])
        if not len(rows):
            return plots, kept
        forests = flora.rank(self.species[rows], self._taxa[rows], forests_only=True)
        found = forests.communities[:, 0] >= 0
        kept[rows[found]] = True
        ranking = copy.deepcopy(self.ranking)
        ranking.habitat[kept] = forests.habitat[found]
        ranking.communities[kept] = forests.communities[found]
        ranking.runners_up[kept] = forests.runners_up[found]
        # The best match of all stays the last choice, so that a mapped habitat can still pick it.
        ranking.communities[kept, -1] = self.best[kept]
        plots._settle(ranking)
        return plots, kept

    def _settle(self, ranking: Ranking) -> None:
        flora = floristics(self._kb)
        self.ranking, self.best = ranking, ranking.communities[:, 0]
        self.habitat = labels_at([unit or None for unit in flora.units], ranking.habitat)
        self.similarity = sorensen(self._kb, self.species, self.best).round(3)
        self._strays = np.append(flora.unit, -1)[self.best] != ranking.habitat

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
        notes.items += self._forest_notes.items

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
    """Gives each site the communities that its plot points to. It holds plain arrays, so it pickles small.

    A plot has three matches: for a site that may be forest or not, for open land, and for forest. The arrays hold them
    one after the other. `land_use` is that of the sites which state none.
    """

    def __init__(
        self, kb: KnowledgeBase, releves: Releves, source: Source, parser: Parser, land_use: str | None = None
    ) -> None:
        self._name = Path(releves.name).name
        columns = {fold(name): name for name in parser.layout.names}
        self._key = columns.get(fold("plot_id")) or columns.get(fold("site_id"), "")
        if not self._key:
            raise NicheloadError("{0}: needs a column plot_id or site_id to find its relevés", source.name)
        headed = dict(zip(map(fold, source.headers), parser.layout.names, strict=False))
        self._finder = PlotFinder(releves, self._key, headed | columns)
        self._account_for(releves, source, parser)
        plots, notes = MatchedPlots(kb, releves), Notes()
        matches = (plots.kept_by_forest_plants(), plots, plots.kept_by_land_use())
        communities = np.concatenate([match.ranking.communities for match in matches])
        self._ids = [numbers_at(geometry(kb).ids, ranked) for ranked in communities.T]
        self._habitat = union_categoricals([match.habitat for match in matches])
        self._similarity = np.concatenate([match.similarity for match in matches])
        self._size, self._land_use, self._kb_name = plots.size, land_use, kb.title
        chosen = np.unique(communities)
        self._chosen = {int(n): kb.communities[n].name for n in geometry(kb).ids[chosen[chosen >= 0]]}
        few = (plots.best >= 0) & (plots.counts < FEW_SPECIES)
        notes.flag(few, "fewer than {0} species of the relevé are known, so its community is unsure", FEW_SPECIES)
        notes.flag(plots.best < 0, "the relevé shares no species with any community, so it gives none")
        # Per survey: its year or name, if its plot has several.
        times = releves.ids.iloc[:, -1].astype("str")
        self._times = pd.Categorical(times.where(releves.ids["plot_id"].duplicated(keep=False)))
        self._notes = notes.items
        self._notes_of_match = [Notes() for _ in matches]
        for match, own in zip(matches, self._notes_of_match, strict=True):
            match.note_poor_evidence(own)

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        (plot, is_latest), notes = self._finder.surveys(sites.frame), Notes()
        notes.flag(plot < 0, "{0} has no row for this site", self._name)
        notes.items += [note.spread(plot).on(plot >= 0) for note in self._notes]
        times = self._times.take(plot, allow_fill=True)
        notes.assume(is_latest, "the latest survey of the plot is used: {0}", times)
        notes.assume((times.codes >= 0) & ~is_latest, "the survey that the site names is used: {0}", times)
        match = self._match_of(sites)
        for number, own in enumerate(self._notes_of_match):
            notes.items += [note.spread(plot).on((plot >= 0) & (match == number)) for note in own.items]
        at = np.where(plot < 0, -1, match * self._size + plot)
        shown = {"habitat": self._habitat.take(at, allow_fill=True), "similarity": numbers_at(self._similarity, at)}
        frame = sites.frame.rename(columns={name: _set_aside(name, sites.frame.columns) for name in shown})
        given = {name: numbers_at(ids, at) for name, ids in zip(GIVEN_COMMUNITIES, self._ids, strict=True)}
        return replace(sites, frame=frame.assign(**shown), given={**sites.given, **given}).noted(notes.items)

    def _match_of(self, sites: Sites) -> Ints:
        stated = sites.given.get("land_use")
        if stated is None:
            return np.full(sites.size, _match_for(self._land_use))
        return np.array([_match_for(use) for use in (*stated.categories, self._land_use)])[stated.codes]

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
        used, as_latest = np.zeros((2, len(releves.plots)), dtype=bool)
        alone, strangers = 0, dict[str, None]()
        for raw in source.chunks(_CHUNK_ROWS):
            frame = parser(raw).frame
            plot, is_latest = self._finder.surveys(frame)
            used[plot[plot >= 0]], as_latest[plot[is_latest]] = True, True
            alone += int((plot < 0).sum())
            if len(strangers) < _CHUNK_ROWS:
                strangers |= dict.fromkeys(texts(frame[self._key][plot < 0]).categories)
        self._finder.warn_of_near_misses(strangers, source.name)
        if as_latest.any():
            warn(
                "{0}: {1} plots were surveyed again; only the latest survey of each is used",
                releves.name,
                as_latest.sum(),
            )
        idle = self._finder.idle(used)
        listed = ", ".join(idle[:8]) + ", ..." * (len(idle) > 8)
        if not used.any():
            raise NicheloadError(
                "{0}: none of its plots ({1}) is a {2} of {3}", releves.name, listed, self._key, source.name
            )
        if idle:
            warn("{0}: {1} of {2} plots have no site and are not used: {3}", releves.name, len(idle), len(used), listed)
        if alone:
            warn("{0}: sites without a plot in {1}: {2} ({3})", source.name, self._name, alone, some(strangers))


def _match_for(land_use: str | None) -> int:
    if land_use is None or land_use == _TRANSITIONAL_USE:
        return _BY_PLANTS
    return _FOREST if land_use in _FOREST_USES else _OPEN


def _set_aside(name: str, taken: Any) -> str:
    return _set_aside(f"input_{name}", taken) if name in taken else name
