"""A depth range of each site's soil, cut into slices, for models that need more than a mean over horizons."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, Mask, first_of, numbers_at
from nicheload.engine.notes import FLAG, PROBLEM, Note, Notes
from nicheload.errors import Column
from nicheload.soil.analyses import NO_ANALYSES, Analyses, said
from nicheload.soil.layers import Soils
from nicheload.soil.profiles import Profiles


@dataclass(frozen=True)
class Slices:
    """Arrays are (slice, site), from the top, with depths in m. A site without a soil has one slice of no horizon."""

    soils: Soils | None
    # The row in the soil's layers; -1 for none.
    horizon: Ints
    top: Floats
    bottom: Floats
    analyses: Analyses

    @classmethod
    def of(
        cls, soils: Soils | None, profiles: Profiles | None, top: Any, bottom: Floats, cuts: Sequence[float] = ()
    ) -> "Slices":
        """`bottom` lies within the soil. One that is given as one layer is also cut at `cuts`."""
        horizon, edges = np.full((1, len(bottom)), -1), np.zeros((2, 1, len(bottom)))
        if soils is not None:
            stack = soils.layers.stack
            stack = np.pad(stack, ((0, 1), (0, max(len(cuts) + 1 - stack.shape[1], 0))), constant_values=-1)
            horizon = stack[soils.index].T
            edges = np.array([np.append(soils.layers[end], 0.0)[horizon] for end in ("top", "bottom")])
            whole = np.flatnonzero(np.isinf(edges[1, 0]))
            horizon[: len(cuts) + 1, whole] = horizon[0, whole]
            edges[:, : len(cuts) + 1, whole] = np.array([[0, *cuts], [*cuts, np.inf]])[:, :, None]
        edges[1, 0, horizon[0] < 0] = np.inf
        tops, bottoms = np.clip(edges, top, bottom)
        kept = (bottoms > tops).any(axis=1) | (np.arange(len(tops)) == 0)
        horizon = np.where(bottoms > tops, horizon, -1)[kept]
        return cls(soils, horizon, tops[kept], bottoms[kept], profiles.analyses if profiles else NO_ANALYSES)

    @cached_property
    def thickness(self) -> Floats:
        return np.nan_to_num(self.bottom - self.top)

    @cached_property
    def present(self) -> Mask:
        return self.thickness > 0

    @cached_property
    def analysed(self) -> Ints:
        """The horizon's position in `analyses`; -1 for none."""
        return np.nan_to_num(self.numbers("position"), nan=-1).astype(np.int64)

    @cached_property
    def peat(self) -> Floats:
        return numbers_at(self.soils.layers.peat if self.soils else [], self.horizon)

    @cached_property
    def mineral(self) -> Mask:
        """Neither peat nor forest floor."""
        floor = self.soils.layers.per_symbol(lambda horizon: horizon.forest_floor) if self.soils else []
        return self.present & (self.peat != 1) & (numbers_at(floor, self.horizon) != 1)

    def numbers(self, name: str) -> Floats:
        """A column of the soil's layers."""
        return numbers_at(self.soils.layers[name] if self.soils else [], self.horizon)

    def first(self, where: Mask, values: Any) -> Any:
        """Per site: the value of the first slice that is marked."""
        return values[np.argmax(where & self.present, axis=0), np.arange(where.shape[1])]


class SliceNotes:
    """Turns remarks on slices into notes on their sites, and remembers which sites have failed."""

    def __init__(self, slices: Slices, notes: Notes) -> None:
        self.slices, self.notes = slices, notes
        self.failed = np.zeros(slices.horizon.shape[1], dtype=bool)

    def sites(self, where: Mask) -> Mask:
        return (where & self.slices.present).any(axis=0)

    def problem(self, where: Mask, template: str, *arguments: Any, topic: str = "") -> None:
        """The template starts with the depths, in cm, of the first slice that is marked. A site has one problem."""
        depths = (np.round(100 * self.slices.first(where, end), 6) for end in (self.slices.top, self.slices.bottom))
        self.notes.problem(self.sites(where) & ~self.failed, template, *depths, *arguments, topic=topic)
        self.failed |= self.sites(where)

    def assume(self, where: Mask, template: str, *arguments: Any) -> None:
        self.notes.assume(self.sites(where), template, *arguments)

    def flag(self, where: Mask, template: str, *arguments: Any) -> None:
        self.notes.flag(self.sites(where), template, *arguments)

    def pass_on(self, notes: Sequence[Note], samples: Ints, source: Analyses) -> None:
        """Notes on the rows of `source`, for the slices whose row is in `samples`; -1 is none."""
        if not len(source.rows) or not notes:
            return
        texts: Labels = said(notes, PROBLEM, len(source.rows))
        faulty = (samples >= 0) & (texts.codes >= 0)[samples]
        first, rows = self.slices.first(faulty, samples), self.sites(faulty) & ~self.failed
        if source.file:
            self.notes.problem(rows, "{0}, row {1:.0f}: {2}", source.file, source.rows[first], texts[first])
        else:
            self.notes.problem(rows, "{0}", texts[first])
        self.failed |= rows
        for note in (note for note in notes if note.kind != PROBLEM):
            where = (samples >= 0) & np.broadcast_to(note.rows, len(source.rows))[samples]
            arguments = note.spread(self.slices.first(where, samples)).arguments
            (self.flag if note.kind == FLAG else self.assume)(where, note.template, *arguments)

    def measured(self, name: str, of_site: Any, needed: Mask = True) -> Floats:
        """The horizon's value, or else the site's. A bad cell fails the site if the slice needs it."""
        slices = self.slices
        self.pass_on(slices.analyses.notes_on([name]), np.where(needed, slices.analysed, -1), slices.analyses)
        own = numbers_at(slices.analyses.numbers(name), slices.analysed)
        self.assume(~np.isnan(own + of_site), "the horizons' {0} goes before the site's", Column(name))
        return first_of(own, of_site)
