"""Laboratory values of horizons. Few results need them, so a bad cell stops only those results."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, Labels, labels_at
from nicheload.engine.notes import Note, quoted
from nicheload.engine.variables import VARIABLES, Variable, fold
from nicheload.errors import nearest
from nicheload.io.columns.headers import Layout
from nicheload.io.decision_tables import table
from nicheload.io.parse import Parsed, Parser

ELEMENTS = ("si_pct", "al_pct", "fe_pct", "ca_pct", "mg_pct", "k_pct", "na_pct", "p_pct")
OXIDES = ("sio2_pct", "al2o3_pct", "fe2o3_pct", "feo_pct", "cao_pct", "mgo_pct", "k2o_pct", "na2o_pct", "p2o5_pct")
CHEMISTRY = (*ELEMENTS, *OXIDES, "c_pct", "caco3_pct", "digestion")
MINERALS = tuple(name for name, variable in VARIABLES.items() if variable.group == "mineral")
ANALYSED = ("bulk_density", "water_content_pct", "n_pct", "solution_ph", *CHEMISTRY, *MINERALS)

_MINERAL = re.compile(r".*((?<![hk]e)ite?|[ck]lase?|glass?|minerale?s?)pct")
_NO_MINERAL = re.compile(r"^[a-z]{1,2}(\d?o\d?)?pct$|loi|gluh|sum|total|other|rest|wa(t|ss)er|hum|org|sand|por|fk")
_AQUA_REGIA = re.compile(
    r"aqua.?regia|k(ö|oe?)nigswasser|^(si|al|fe|ca|mg|k|na|p)[\W_]+(kw|ar)(?![a-z])", re.IGNORECASE
)


@dataclass(frozen=True)
class Analyses:
    """One value per horizon in each column."""

    file: str
    # The horizon's row in the file.
    rows: Floats
    values: Mapping[str, Any]
    notes: Sequence[Note] = ()
    # The columns of `values` that seem to be minerals of another name than ours.
    further: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: Parsed) -> "Analyses":
        values = {name: table.values[name] for name in (*ANALYSED, "c_org_pct") if name in table.values}
        further = parse_further(table.frame, further_minerals(list(table.frame.columns), table.values))
        extracted = [name for name in table.frame if name not in table.values and _AQUA_REGIA.search(name)]
        if extracted and "digestion" not in values:
            # Beside total contents, an extract is only a further column.
            lacking = np.isnan([values.get(n, np.full(len(table.frame), np.nan)) for n in ("si_pct", "sio2_pct")])
            rows = table.frame[extracted].notna().any(axis=1).to_numpy() & lacking.all(axis=0)
            values["digestion"] = labels_at(["aqua_regia"], np.where(rows, 0, -1))
        notes = [*filter(is_on_analyses, table.notes), *further.notes]
        rows = table.frame.index.to_numpy(float)
        return cls(table.file_name, rows, values | further.values, notes, tuple(further.values))

    def take(self, horizons: Ints) -> "Analyses":
        values = {name: column[horizons] for name, column in self.values.items()}
        notes = [note.spread(horizons) for note in self.notes]
        return replace(self, rows=self.rows[horizons], values=values, notes=notes)

    def numbers(self, name: str) -> Floats:
        return self.values.get(name, np.full(len(self.rows), np.nan))

    def notes_on(self, names: Collection[str]) -> list[Note]:
        return [note for note in self.notes if not set(note.cells).isdisjoint(names)]


NO_ANALYSES = Analyses("", np.empty(0), {})


def said(notes: Sequence[Note], kind: str, size: int) -> Labels:
    """Each row's notes of one kind, as a message that is missing where there are none."""
    return quoted([note for note in notes if note.kind == kind], size)


def is_on_analyses(note: Note) -> bool:
    return bool(note.cells) and set(note.cells) <= set(ANALYSED)


def further_minerals(headers: Sequence[str], known: Collection[str]) -> list[str]:
    """The unknown columns that are named like a mineral, or hold per cents among our minerals.

    >>> further_minerals(["loi_pct", "quartz_pct", "jade_pct", "note", "roots_pct", "Olivine [%]"], ["quartz_pct"])
    ['jade_pct', 'Olivine [%]']
    """
    keys, relatives = [fold(header) for header in headers], table("mineral_relatives")
    runs = np.cumsum([not key.endswith("pct") for key in keys])
    ours = [at for at, header in enumerate(headers) if header in MINERALS]

    def is_mineral(at: int) -> bool:
        beside = keys[at].endswith("pct") and runs[at] in runs[ours] and not _NO_MINERAL.search(keys[at])
        return beside or bool(_MINERAL.fullmatch(keys[at])) or relatives.row_of(keys[at]) >= 0

    return [h for at, h in enumerate(headers) if h not in known and not h.startswith("input_") and is_mineral(at)]


def instead_of(header: str, names: Sequence[str]) -> str:
    """The minerals to give for one that we lack: its relatives, or else those of a like name."""
    relatives = table("mineral_relatives")
    row = relatives.row_of(fold(header))
    return (
        ", ".join(relatives["instead"][row].split() if row >= 0 else nearest(header.removesuffix("_pct"), names)) or "-"
    )


def parse_further(frame: pd.DataFrame, headers: list[str]) -> Parsed:
    layout = Layout(headers, {name: Variable.percentage(name) for name in headers})
    return Parser("", layout, None)(frame[headers].set_axis(range(len(headers)), axis=1))
