"""The tables of results: per area, per test and per habitat type."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from nicheload.analysis.screening.habitat_areas import by_habitat
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.document import Block, Cell, Column, Paragraph, Table
from nicheload.report.permit.wording import NOTHING, decimals_apart
from nicheload.rules.loads.screening import NEEDED


def addition(areas: Areas, row: Any) -> str:
    return areas.say.number(row.project_n_kg, decimals_apart(row.project_n_kg, areas.settings["cut_off_kg"], 2))


def passing(areas: Areas, row: Any) -> str:
    """Rounded down, so that a project of this size does pass."""
    known = pd.notna(row.passing_kg)
    return areas.say.number(math.floor(round(row.passing_kg * 100, 6)) / 100, 2) if known else NOTHING


def empirical_range(areas: Areas, row: Any) -> str:
    known = pd.notna(row.cl_emp_min_kg)
    return f"{areas.say.short(row.cl_emp_min_kg)}–{areas.say.short(row.cl_emp_max_kg)}" if known else NOTHING


def filled(*columns: Column) -> list[Column]:
    """Those that hold anything."""
    return [column for column in columns if any(cell not in (NOTHING, "") for cell in column.cells)]


class _Columns:
    """Makes columns of a table's rows."""

    def __init__(self, areas: Areas, rows: pd.DataFrame) -> None:
        self._say, self._rows = areas.say, list(rows.itertuples())

    def words(self, key: str, cell: Callable[[Any], Cell | str], width: float) -> Column:
        return Column(self._say(key), [cell(row) for row in self._rows], width)

    def load(self, key: str, cell: Callable[[Any], Cell | str], group: str, width: float = 1.4) -> Column:
        title = self._say(group, kg=self._say.unit("project_n_kg"))
        return Column(self._say(key), [cell(row) for row in self._rows], width, True, group=title)

    def hectares(self, key: str, name: str, width: float = 1.4) -> Column:
        cells = [self._say.number(getattr(row, name, math.nan), 2) for row in self._rows]
        return Column(self._say(key), cells, width, True, "ha")


def per_area(areas: Areas) -> list[Block]:
    say, make = areas.say, _Columns(areas, areas.listed)

    def habitat(row: Any) -> Cell | str:
        code, name = areas.habitat(row.natura2000, row.eunis)
        return Cell(code, name) if name else code

    def modelled(row: Any) -> str:
        return NOTHING if row.screening_load_basis == "given" else say.number(row.cl_nut_n_kg, 1)

    def tested(row: Any) -> Cell | str:
        text = say.number(row.screening_load_kg, 1)
        return Cell(text, say("given")) if row.screening_load_basis == "given" else text

    def verdict(row: Any) -> Cell:
        step = say.code("screening_step", row.screening_step)
        mark = "\u00a0¹" * (row.verdict_depends_on_load == "yes")
        return Cell(say(f"state_{row.state}") + mark, step, row.state)

    columns = [
        make.words("area", lambda row: row.name, 1.5),
        *filled(make.words("habitat", habitat, 3.2), make.hectares("size", "area_ha", 1.2)),
        make.load("background", lambda row: say.number(row.n_dep_kg, 1), "deposition", 1.55),
        make.load("addition", lambda row: addition(areas, row), "deposition", 1.55),
        *filled(make.load("others", lambda row: say.number(row.other_projects_n_kg, 2), "deposition", 1.55)),
        make.load("modelled", modelled, "critical_load", 1.25),
        make.load("empirical", lambda row: empirical_range(areas, row), "critical_load", 1.3),
        make.load("tested", tested, "critical_load", 1.45),
        make.words("verdict", verdict, 3.1),
        *filled(make.hectares("affected", "area_affected_ha", 1.45)),
    ]
    notes = [say("dash")]
    notes += [say("highest_cell")] * bool(areas.rows["project_mean_n_kg"].notna().any())
    notes += [say("depends_mark")] * bool((areas.listed["verdict_depends_on_load"] == "yes").any())
    blocks: list[Block] = [Table(columns, say("per_area"), " ".join(notes))]
    if len(areas.listed) < len(areas.rows):
        blocks.insert(0, Paragraph(say("cut_short", shown=len(areas.listed), total=say.number(len(areas.rows)))))
    return blocks


def per_test(areas: Areas) -> list[Block]:
    """The numbers that the tests compare, for checking by hand."""
    say, rows = areas.say, areas.listed[areas.listed["state"] != "open"]
    make = _Columns(areas, rows.assign(de_minimis=rows["screening_load_kg"] * areas.settings["de_minimis_share"]))

    def test(step: str, value: str, limit: Callable[[Any], float]) -> Callable[[Any], Cell | str]:
        def cell(row: Any) -> Cell | str:
            found, most = getattr(row, value), limit(row)
            if pd.isna(found + most) or set(NEEDED[step]) & set(row.inputs_in_doubt.split("|")):
                return NOTHING
            places, sign = decimals_apart(found, most, 2), ">" if round(found - most, 9) > 0 else "≤"
            text = f"{say.number(round(found, places), places)} {sign} {say.number(most, places)}"
            return Cell(text, tone="cleared" if row.screening_step == step else "")

        return cell

    cut_off = areas.settings["cut_off_kg"]
    columns = filled(
        make.words("area", lambda row: row.name, 1.5),
        make.load(
            "test_1", test("within_critical_load", "total_n_kg", lambda row: row.screening_load_kg), "tests", 2.6
        ),
        make.load("test_2", test("below_cut_off", "project_n_kg", lambda row: cut_off), "tests", 2.6),
        make.load("test_3", test("below_de_minimis", "cumulated_n_kg", lambda row: row.de_minimis), "tests", 2.6),
        make.load("mean", lambda row: say.number(row.project_mean_n_kg, 2), "added", 1.6),
        make.load("passing", lambda row: passing(areas, row), "added", 2.1),
        make.hectares("above_cut_off", "area_above_cut_off_ha", 2.1),
    )
    return [Table(columns, say("per_test"), say("per_test_note"))] if len(rows) else []


def per_habitat(areas: Areas) -> list[Block]:
    say, source = areas.say, areas.study.source
    if len(areas.rows) < 2 or areas.rows["area_ha"].isna().all() or not areas.rows["natura2000"].any():
        return []
    results = areas.results.drop(columns=["year", "scenario"], errors="ignore")
    types = by_habitat(results, source.crs if source.geometry_type else None)
    make = _Columns(areas, types.assign(natura2000=types["natura2000"].fillna("")))

    def verdict(row: Any) -> Cell:
        state = {"needs_assessment": "failed", "not_significant": "cleared"}.get(row.screening, "open")
        state = "partly" if state == "cleared" and row.area_unscreened_ha > 0 else state
        return Cell(say(f"state_{state}"), tone=state)

    columns = [
        make.words("habitat", lambda row: " ".join(areas.habitat(row.natura2000)).strip(), 5.5),
        Column(say("areas"), [say.number(count) for count in types["polygons"]], 1.4, True),
        make.hectares("size", "area_ha"),
        make.hectares("above_cut_off", "area_above_cut_off_ha", 2.1),
        make.hectares("affected", "area_affected_ha"),
        *[make.hectares("unscreened", "area_unscreened_ha")] * bool(types["area_unscreened_ha"].any()),
        make.words("worst_verdict", verdict, 3.6),
    ]
    doubled = types["area_overlap_ha"].sum() if "area_overlap_ha" in types else 0
    notes = [say("overlap", hectares=say.number(doubled, 2))] * bool(doubled)
    notes += [say("sizes_missing")] * bool(areas.rows["area_ha"].isna().any())
    return [Table(columns, say("per_habitat"), " ".join(notes))]
