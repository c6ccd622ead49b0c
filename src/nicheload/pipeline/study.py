"""A study: the sites with everything that belongs to them, and the model to run them through."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from nicheload.engine.notes import FLAG
from nicheload.engine.threads import in_order
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.columns.table import Source, TableLike
from nicheload.io.open import as_file, open_source, sheet_head
from nicheload.io.parse import parser_for, read_table, whole
from nicheload.io.sheets import workbook
from nicheload.io.unused import one_call
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.inputs.joins import DEPOSITION_COLUMNS, Climate, Deposition, Lookup, account_for_profiles
from nicheload.pipeline.inputs.sites import Preparer, Sites, constants, site_vocabulary
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, Model
from nicheload.pipeline.narrowing import ask_for_country, check_narrowing
from nicheload.pipeline.tallies import Tallies, tallying
from nicheload.soil.profiles import PROFILE_COLUMNS, build_profiles

# The modules for maps and relevés take a tenth of a small run to import, so only a study that has any does.
if TYPE_CHECKING:
    from nicheload.io.raster.stack import Stack
    from nicheload.pipeline.area_balance import AreaBalance
    from nicheload.pipeline.projects.opening import PermitRasters

CHUNK_ROWS = 65_536
_HEAD_ROWS = 2000

# Turns a chunk of sites into its results. It must pickle, to run on a cluster.
Step: TypeAlias = Callable[[Sites], pd.DataFrame]


class ChunkResult(NamedTuple):
    input_rows: int
    table: pd.DataFrame
    tallies: Tallies
    last_row: int = 0


@dataclass(frozen=True)
class Pipeline:
    """The one chunk function of plain, threaded and distributed runs."""

    prepare: Preparer
    step: Step

    def __call__(self, raw: pd.DataFrame) -> ChunkResult:
        with tallying() as tallies:
            table = self.step(self.prepare(raw))
        return ChunkResult(len(raw), table, tallies, int(raw.index[-1]) if len(raw) else 0)


class Study:
    """Every function that takes sites also takes these options.

    fill: a constant for an absent column or its empty cells.
    parameters: values for the method's parameters, rules for its variables, or `weathering`.
    deposition: a table of years or scenarios; each site is repeated for each.
    weather: daily or monthly weather, for the sites' empty climate cells.
    releves: species per plot, joined by the sites' plot_id or else site_id.
    rasters: a raster per column. They are sampled at the sites, or without sites are the sites.
    legends: per raster, a table that turns its values into columns and says which land is a receptor.
    crs: the reference system of x and y, and of maps and rasters that state none.
    estimate: estimate the soil, land use, vegetation period, seepage and base cation deposition that a site lacks.
    """

    @one_call()
    def __init__(
        self,
        sites: TableLike | None,
        profiles: TableLike | None = None,
        kb: KnowledgeBaseLike = None,
        method: MethodLike = DEFAULT_METHOD,
        *,
        fill: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        deposition: TableLike | None = None,
        weather: TableLike | None = None,
        rasters: Mapping[str, str | os.PathLike[str]] | None = None,
        crs: str | None = None,
        language: str = "en",
        other_kbs: Iterable[KnowledgeBase] = (),
        releves: TableLike | None = None,
        estimate: bool = False,
        legends: Mapping[str, TableLike] | None = None,
    ) -> None:
        other_kbs, legends = list(other_kbs), legends or {}
        if legends and not rasters:
            raise NicheloadError("--legend needs its raster: --raster NAME=FILE")
        self.model = Model.of(kb, method, parameters, language).with_estimates(estimate)
        kbs = [self.model.kb, *other_kbs]
        self.vocabulary = vocabulary = site_vocabulary(kbs)
        filled = constants(fill or {}, vocabulary)
        joins: list[Any] = []
        self.rows_per_site = 1
        tables = (
            table
            for table in (sites, profiles, deposition, weather, releves, *legends.values())
            if not isinstance(table, pd.DataFrame | None)
        )
        self.files = [Path(as_file(table).path) for table in tables]
        self._rasters, self._crs = dict(rasters or {}), crs
        # What the terminal says once about the rasters.
        self.remarks: list[Message] = []
        if rasters:
            self.files += self.permit_rasters.files
            self.remarks, rasters = self.permit_rasters.remarks, self.permit_rasters.plain
            if sites is None and rasters != self._rasters:
                raise NicheloadError(
                    "a model run, a named project or a background by land use needs a table or map of sites"
                )
        # Set where the cells of rasters are the sites; `balance` by each run over them.
        self.stack: Stack | None = None
        self.balance: AreaBalance | None = None
        if sites is not None:
            self.source = open_source(sites, vocabulary, "the sites", crs)
        elif rasters:
            from nicheload.io.raster import layers, stack
            from nicheload.pipeline.inputs.rasters import NoData

            self.stack = stack.Stack(layers.open_layers(rasters, legends, vocabulary, crs), filled)
            self.source = self.stack.source()
            joins.append(NoData(list(filled), self.stack.layers))
        else:
            raise NicheloadError("name a table of sites, or rasters with --raster COLUMN=FILE")
        parser = parser_for(self.source, vocabulary)
        if not parser.layout.variables:
            raise NicheloadError(
                "{0}: none of its columns is known ({1}); see nicheload template, or map them with --column "
                "THEIRS=OURS",
                self.source.name,
                ", ".join(self.source.headers[:6])[:150],
            )
        check_narrowing(kbs, filled, parser.layout.names)
        if self.stack is not None:
            ask_for_country(self.model.kb, [*filled, *parser.layout.names])
        # The raster of project_n_kg, where one is sampled at the sites.
        self.plume: Any = None
        if rasters and sites is not None:
            from nicheload.pipeline.inputs.rasters import Sampler

            sampler = Sampler(rasters, vocabulary, self.source, parser.layout, crs, legends)
            joins.append(sampler)
            self.plume = sampler.plume
        if self._rasters:
            joins += self.permit_rasters.joins(self.source, parser.layout, filled)
            self.plume = self.permit_rasters.plume or self.plume
        if weather is not None:
            from nicheload.pipeline.inputs.weather import climate

            means = climate(weather)
            name = "the weather" if isinstance(weather, pd.DataFrame) else Path(as_file(weather).path).name
            # The weather of one station serves all sites.
            stations = Lookup(name, means, "site_id" if len(means) > 1 else None)
            joins.append(Climate(means, stations))
            stations.account_for(self.source, parser.layout)
        if releves is not None:
            from nicheload.pipeline.inputs.releves import ReleveJoin
            from nicheload.releves import read_releves

            plots = ReleveJoin(
                self.model.kb, read_releves(releves, self.model.kb), self.source, parser, filled.get("land_use")
            )
            joins.append(plots)
            plots.refuse_strangers(other_kbs)
        if deposition is not None:
            years = Deposition(read_table(deposition, DEPOSITION_COLUMNS, "the deposition table"))
            joins.append(years)
            years.warn_of(parser.layout.names)
            years.lookup.account_for(self.source, parser.layout)
            self.rows_per_site = years.rows_per_site
        self.prepare = Preparer(parser, self._profiles(profiles, parser.layout.names, filled), filled, joins, estimate)
        self._look_at_head()
        if self.prepare.profiles and not rasters and "profile_id" not in filled:
            account_for_profiles(self.prepare.profiles, self.source, parser.layout)

    @cached_property
    def permit_rasters(self) -> "PermitRasters":
        """Model runs, named projects and backgrounds by land use, apart from the plain rasters."""
        from nicheload.pipeline.projects.opening import PermitRasters

        return PermitRasters(self._rasters, self.vocabulary, self.model, self._crs)

    def _profiles(self, table: TableLike | None, columns: list[str], fill: Mapping[str, Any]) -> Any:
        table = profile_sheet(self.source) if table is None else table
        found = None
        if table is not None:
            source = open_source(table, PROFILE_COLUMNS, "the profiles")
            found = build_profiles(parser_for(source, PROFILE_COLUMNS)(whole(source)))
            if not found.anonymous and not {"profile_id", "site_id"} & {*columns, *fill}:
                raise NicheloadError("{0}: needs a column profile_id to find its profiles", self.source.name)
            if found.anonymous and "profile_id" in columns:
                raise NicheloadError("{0}: has no column profile_id, though the sites name their profiles", source.name)
        return found

    def _look_at_head(self) -> None:
        """Refuse an empty table, and warn of unusual values in the first rows, before any work is done."""
        head = self.prepare.parser(next(self.source.chunks(_HEAD_ROWS)))
        if head.frame.empty:
            raise NicheloadError("{0}: has no rows below its header", self.source.name)
        for note in head.notes:
            if note.kind == FLAG:
                row = int(np.argmax(note.rows))
                warn("{0}, row {1}: {2}", self.source.name, head.frame.index[row], note.text(row))

    def chunks(self, size: int = CHUNK_ROWS) -> Iterator[Sites]:
        return map(self.prepare, self.source.chunks(max(size // self.rows_per_site, 1)))

    def run(
        self,
        step: Step,
        chunk_size: int = CHUNK_ROWS,
        threads: int | None = None,
        scheduler: str | None = None,
        advance: Callable[[int], None] = lambda rows: None,
    ) -> Iterator[pd.DataFrame]:
        """The results, a chunk at a time and in order. The index holds the rows of the input."""
        pipeline, size = Pipeline(self.prepare, step), max(chunk_size // self.rows_per_site, 1)
        source, balance = self.source, None
        if self.stack:
            from nicheload.pipeline.area_balance import AreaBalance

            self.balance = balance = AreaBalance(self.stack)
            source = self.stack.counting(source, balance.census)
        if scheduler:
            from nicheload.pipeline.cluster import on_cluster

            results = on_cluster(pipeline, source, size, scheduler)
        else:
            results = in_order(pipeline, source.chunks(size), threads)
        tallies, done = Tallies(), 0
        for result in results:
            # In a grid, the cells that are left out are done too.
            reached = result.last_row if balance else done + result.input_rows
            advance(reached - done)
            done = reached
            tallies.add(result.tallies)
            if balance:
                balance.count(result.table)
            yield result.table
        if balance:
            advance((source.rows or done) - done)
            balance.warn()
        tallies.warn()


def profile_sheet(sites: Source) -> TableLike | None:
    """The sheet of the sites' own workbook that holds horizons, if there is one."""
    if sites.file is None or sites.sheet is None:
        return None
    path = Path(sites.file.path)
    for title in workbook.sheet_names(path):
        head = sheet_head(path, title) if title not in (sites.sheet, *workbook.hidden_sheets(path)) else []
        for position, row in enumerate(head):
            named = {m[0] for cell in row if isinstance(cell, str) and (m := PROFILE_COLUMNS.lookup(cell))}
            below = (cell for later in head[position + 1 :] for cell in later)
            if {"top_cm", "bottom_cm"} <= named and any(any(map(str.isdigit, str(cell))) for cell in below):
                return replace(sites.file, sheet=title, header_row=None)
    return None


def collected(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """All chunks as one plain table: text as text, and rows numbered from 0."""
    return pd.concat(map(_with_plain_text, chunks), ignore_index=True)


def _with_plain_text(chunk: pd.DataFrame) -> pd.DataFrame:
    # `DataFrame.astype` would take the whole table apart, which costs a small run a quarter of its time.
    plain = chunk.copy(deep=False)
    for position, kind in enumerate(chunk.dtypes):
        if isinstance(kind, pd.CategoricalDtype):
            plain.isetitem(position, chunk.iloc[:, position].array.astype("str"))
    return plain
