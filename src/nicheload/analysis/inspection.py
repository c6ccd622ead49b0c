"""How a file will be read, told by the readers themselves."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.notes import FLAG, PROBLEM
from nicheload.errors import NicheloadError, collected_warnings, unknown
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import File, Source, TableLike
from nicheload.io.dmna.run import is_dmna
from nicheload.io.open import open_source
from nicheload.io.parse import Parser, parser_for, read_table
from nicheload.io.raster.band_choice import Choice
from nicheload.io.raster.describe import crs_name, is_raster, raster_facts
from nicheload.io.unused import one_call
from nicheload.kb.names.species import species_names
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.inputs.joins import DEPOSITION_COLUMNS, Deposition
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.pipeline.inputs.weather import WEATHER_COLUMNS, climate
from nicheload.pipeline.projects.describe import run_facts
from nicheload.pipeline.projects.sources import split_picks
from nicheload.pipeline.study import CHUNK_ROWS, profile_sheet
from nicheload.releves import read_releves
from nicheload.releves.labels import KNOWN, LabelClassifier
from nicheload.releves.layout import NoNames
from nicheload.soil.profiles import PROFILE_COLUMNS, build_profiles

KINDS = ("sites", "profiles", "releves", "deposition", "weather")
_MOST_BAD_CELLS = 1000
_PRINTED = 20
_NAME = "the table"
_MODEL_RUN = "model run"
_VOCABULARIES = {"profiles": PROFILE_COLUMNS, "deposition": DEPOSITION_COLUMNS, "weather": WEATHER_COLUMNS}
# What a run does next with a table, and may refuse it for.
_NEXT_STEPS: dict[str, Callable[[TableLike], Any]] = {
    "profiles": lambda table: build_profiles(read_table(table, PROFILE_COLUMNS, _NAME)),
    "deposition": lambda table: Deposition(read_table(table, DEPOSITION_COLUMNS, _NAME)),
    "weather": climate,
}


@dataclass(frozen=True, repr=False)
class Inspection:
    """How a file will be read. `warnings` are those that a run would give."""

    name: str
    kind: str
    facts: dict[str, str]
    # One row per column, per band of a raster, or per grid of a model run.
    columns: pd.DataFrame
    bad_cells: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["row", "kind", "cause"]))
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [self.name, *_aligned([[f"{topic}:", fact] for topic, fact in self.facts.items()])]
        heading = "Grids" if self.kind == _MODEL_RUN else "Columns"
        for title, table, most in ((heading, self.columns, None), ("Bad cells", self.bad_cells, _PRINTED)):
            if len(table):
                shown = table.loc[:, (table != "").any()]
                lines += ["", title, *_aligned([list(shown), *shown[:most].astype(str).to_numpy().tolist()])]
        lines += ["  ..."] * (len(self.bad_cells) > _PRINTED)
        return "\n".join(lines + ["", "Warnings"] * bool(self.warnings) + [f"  {text}" for text in self.warnings])


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def inspect(table: TableLike, kb: KnowledgeBase, kind: str | None = None, crs: str | None = None) -> Inspection:
    if kind not in (None, *KINDS):
        raise NicheloadError("--as: {0}", unknown("kind of table", str(kind), KINDS))
    with collected_warnings() as said:
        if isinstance(table, File) and is_dmna(split_picks(table.path)[0]):
            facts, grids = run_facts(table.path, crs)
            return Inspection(str(table.path), _MODEL_RUN, {"kind": _MODEL_RUN} | facts, grids, warnings=said)
        if isinstance(table, File) and is_raster(Choice.of(table.path).path):
            facts, bands = raster_facts(Choice.of(table.path).path, crs)
            return Inspection(str(table.path), "raster", {"kind": "raster"} | facts, bands, warnings=said)
        chosen = kind or _likely_kind(table, kb, crs)
        found = _releves(table, kb) if chosen == "releves" else _table(table, chosen, kb, crs)
    how = chosen if kind else f"{chosen} (detected; --as names another)"
    return replace(found, facts={"kind": how} | found.facts, warnings=[t.removeprefix(f"{found.name}: ") for t in said])


def _likely_kind(table: TableLike, kb: KnowledgeBase, crs: str | None) -> str:
    if isinstance(table, File) and Path(table.path).suffix.lower() == ".xml":
        return "releves"
    vocabularies = {"sites": site_vocabulary([kb])} | _VOCABULARIES
    known: dict[str, set[str]] = dict.fromkeys(vocabularies, set())
    headers: list[str] = []
    mapped, own = table.columns if isinstance(table, File) else {}, table
    with collected_warnings():
        for kind, vocabulary in vocabularies.items():
            with suppress(NicheloadError):
                source = open_source(own, vocabulary, _NAME, crs)
                meanings = (vocabulary.lookup(mapped.get(header, header)) for header in source.headers)
                known[kind], headers = {meaning[0] for meaning in meanings if meaning}, headers or source.headers
                own = replace(own, sheet=source.sheet) if source.sheet and isinstance(own, File) else own
        labels = LabelClassifier(kb, mapped)
        named = any(labels.likeness(header) == KNOWN or labels.role(header) == "species" for header in headers)
        kind = _kind_of_columns(known)
        # A large table of sites is not worth a try.
        if kind == "sites" and (named or len(known["sites"]) < 3) and _holds_plants(table, kb):
            return "releves"
    return kind


def _kind_of_columns(known: dict[str, set[str]]) -> str:
    if {"top_cm", "bottom_cm"} & known["profiles"]:
        return "profiles"
    if {"date", "month"} & known["weather"] and {"temperature_c", "tmax_c", "precipitation_mm"} & known["weather"]:
        return "weather"
    fluxes = known["deposition"] - {"site_id", "land_use", "year", "scenario"}
    return "deposition" if fluxes and known["sites"] <= known["deposition"] else "sites"


def _holds_plants(table: TableLike, kb: KnowledgeBase) -> bool:
    """The main tree of each site is no relevé. A table that is refused for its covers or plots is one."""
    try:
        found = read_releves(table, kb)
    except NoNames:
        return False
    except NicheloadError:
        return True
    known = sum(map(species_names(kb).knows_genus, found.records["name"].unique()))
    return bool(known) and (len(found.records) > len(found.plots) or found.records["cover"].notna().any())


def _releves(table: TableLike, kb: KnowledgeBase) -> Inspection:
    found = read_releves(table, kb)
    columns = [(header, role or "unused") for header, role in found.columns]
    return Inspection(found.name, "releves", found.facts, pd.DataFrame(columns, columns=["column", "meaning"]))


@one_call()
def _table(table: TableLike, kind: str, kb: KnowledgeBase, crs: str | None) -> Inspection:
    vocabulary: Vocabulary = _VOCABULARIES.get(kind) or site_vocabulary([kb])
    source = open_source(table, vocabulary, _NAME, crs)
    parser = parser_for(source, vocabulary)
    rows, count, bad = _bad_cells(source, parser)
    facts = dict(source.facts)
    if facts.get("format") in ("text", "workbook"):
        facts["decimal mark"] = {".": "point", ",": "comma", None: "not shown; --decimal names it"}[parser.decimal]
    if source.geometry_type:
        facts |= {"geometry": source.geometry_type, "CRS": crs_name(source.crs)}
    if kind == "sites" and (horizons := profile_sheet(source)) is not None:
        facts["profiles"] = f"sheet '{open_source(horizons, PROFILE_COLUMNS, _NAME).sheet}'"
    facts |= {"rows": f"{rows:,}", "bad cells": f"{count:,}"}
    try:
        _NEXT_STEPS.get(kind, lambda table: None)(table)
    except NicheloadError as error:
        facts["refused"] = error.message
    facts |= {name: variable.method for name, variable in parser.layout.variables.items() if variable.method}
    return Inspection(source.name, kind, facts, _columns(source, parser, kind), bad)


def _columns(source: Source, parser: Parser, kind: str) -> pd.DataFrame:
    layout, rows = parser.layout, []
    for header, name in zip(source.headers, layout.names, strict=True):
        variable, scale = layout.variables.get(name), layout.scales.get(name, 1)
        if variable is None:
            rows.append((header or name, "passed through" if kind == "sites" else "unused", "", ""))
        else:
            conversion = f"from {layout.units[name]}, times {scale:.6g}" if scale != 1 else ""
            rows.append((header, name, variable.unit, conversion))
    return pd.DataFrame(rows, columns=["column", "meaning", "unit", "conversion"])


def _bad_cells(source: Source, parser: Parser) -> tuple[int, int, pd.DataFrame]:
    """The number of rows and of bad cells, and the first of these."""
    rows, count = 0, 0
    found: list[tuple[int, str, str]] = []
    for raw in source.chunks(CHUNK_ROWS):
        rows += len(raw)
        for note in (note for note in parser(raw).notes if note.kind in (PROBLEM, FLAG)):
            at = np.flatnonzero(np.broadcast_to(note.rows, len(raw))).tolist()
            count += len(at)
            kind = "problem" if note.kind == PROBLEM else "flag"
            found += [(raw.index[row], kind, note.text(row)) for row in islice(at, _MOST_BAD_CELLS - len(found))]
    return rows, count, pd.DataFrame(sorted(found), columns=["row", "kind", "cause"])
