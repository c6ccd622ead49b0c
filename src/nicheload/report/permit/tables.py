"""The tables of results: per area, per test and per habitat type."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from nicheload.analysis.screening.habitat_areas import by_habitat
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.document import Block, Cell, Column, Paragraph, Table
from nicheload.report.permit.wording import NOTHING, decimals_apart
from nicheload.rules.loads.acid_screening import NEEDED_FOR_ACID
from nicheload.rules.loads.gases import acid_eq
from nicheload.rules.loads.screening import NEEDED


def addition(areas: Areas, row: Any) -> str:
    return areas.say.number(row.project_n_kg, decimals_apart(row.project_n_kg, areas.settings["cut_off_kg"], 2))


def acid_addition(areas: Areas, row: Any) -> str:
    places = decimals_apart(row.project_acid_eq, areas.settings["cut_off_acid_eq"], 1)
    return areas.say.number(row.project_acid_eq, places)


def _compared(areas: Areas, found: float, most: float, least_places: int) -> str:
    if pd.isna(found + most):
        return NOTHING
    places, sign = decimals_apart(found, most, least_places), ">" if round(found - most, 9) > 0 else "≤"
    return f"{areas.say.number(round(found, places), places)} {sign} {areas.say.number(most, places)}"


def _is_in_doubt(row: Any, needed: tuple[str, ...]) -> bool:
    return not set(needed).isdisjoint(row.inputs_in_doubt.split("|"))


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
        if row.screening_load_basis == "modelled_part":
            return Cell(text, say.code("screening_load_basis", "modelled_part"))
        return Cell(text, say("given")) if row.screening_load_basis == "given" else text

    def verdict(row: Any) -> Cell:
        steps = {"nitrogen": row.screening_step, "acid": row.screening_acid_step}
        aside = "\n".join(f"{say(name)}: {say(f'step_{step}') if step else NOTHING}" for name, step in steps.items())
        mark = "\u00a0¹" * (row.verdict_depends_on_load == "yes")
        return Cell(say(f"state_{row.state}") + mark, aside, row.state)

    columns = [
        make.words("area", lambda row: row.name, 1.3),
        *filled(make.words("habitat", habitat, 2.9), make.hectares("size", "area_ha", 1.2)),
        make.load("background", lambda row: say.number(row.n_dep_kg, 1), "deposition", 1.65),
        make.load("addition", lambda row: addition(areas, row), "deposition", 1.65),
        *filled(make.load("others", lambda row: say.number(row.other_projects_n_kg, 2), "deposition", 1.65)),
        make.load("modelled", modelled, "critical_load", 1.3),
        make.load("empirical", lambda row: empirical_range(areas, row), "critical_load", 1.3),
        make.load("tested", tested, "critical_load", 1.45),
        make.words("verdict", verdict, 3.9),
        *filled(make.hectares("affected", "area_affected_ha", 1.35)),
    ]
    notes = [say("dash"), say("both_must_pass")]
    if areas.rows["area_affected_ha"].notna().any():
        notes.append(say("affected_note"))
    notes += [say("highest_cell")] * bool(areas.rows["project_mean_n_kg"].notna().any())
    notes += [say("depends_mark")] * bool((areas.listed["verdict_depends_on_load"] == "yes").any())
    blocks: list[Block] = [Table(columns, say("per_area"), " ".join(notes))]
    if len(areas.listed) < len(areas.rows):
        blocks.insert(0, Paragraph(say("cut_short", shown=len(areas.listed), total=say.number(len(areas.rows)))))
    return blocks


def per_test(areas: Areas) -> list[Block]:
    """The numbers that the tests compare, for checking by hand."""
    say, rows = areas.say, areas.listed[areas.listed["screening"] != ""]
    make = _Columns(areas, rows.assign(de_minimis=rows["screening_load_kg"] * areas.settings["de_minimis_share"]))

    def test(step: str, value: str, limit: Callable[[Any], float]) -> Callable[[Any], Cell | str]:
        def cell(row: Any) -> Cell | str:
            text = _compared(areas, getattr(row, value), limit(row), 2)
            if text == NOTHING or _is_in_doubt(row, NEEDED[step]):
                return NOTHING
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
        Column(say("sampling_error"), [say.number(error, 1) for error in rows["project_error_pct"]], 1.9, True, "%"),
    )
    return [Table(columns, say("per_test"), say("per_test_note"))] if len(rows) else []


def per_acid_test(areas: Areas) -> list[Block]:
    """The numbers that the tests for acid compare, for checking by hand."""
    say, rows = areas.say, list(areas.listed[areas.listed["screening_acid"] != ""].itertuples())
    eq = say.unit("project_acid_eq")
    columns = [
        Column(say("area"), [row.name for row in rows], 1.5),
        Column(
            say("added_sulphur"), [say.number(row.project_s_kg, 2) for row in rows], 1.8, True, say.unit("project_s_kg")
        ),
    ]
    for number, (step, needed) in enumerate(NEEDED_FOR_ACID.items(), 1):
        cells = [NOTHING if _is_in_doubt(row, needed) else _acid_test(areas, row, step) for row in rows]
        columns.append(
            Column(say("acid_test_1" if number == 1 else f"test_{number}"), cells, 3, True, group=say("tests", kg=eq))
        )
    for title, name in (
        ("CLmaxS", "screening_max_s_eq"),
        ("CLminN", "screening_min_n_eq"),
        ("CLmaxN", "screening_max_n_eq"),
    ):
        loads = [say.number(getattr(row, name), 1) for row in rows]
        columns += filled(Column(title, loads, 1.6, True, group=say("critical_load", kg=eq)))
    note = say("per_acid_test_note", share=say.short(100 * areas.settings["de_minimis_acid_share"]))
    return [Table(columns, say("per_acid_test"), f"{say('per_test_note')} {note}")] if rows else []


def _acid_test(areas: Areas, row: Any, step: str) -> Cell:
    say, tone = areas.say, "cleared" if row.screening_acid_step == step else ""
    sulphur = float(acid_eq(0, row.cumulated_s_kg))
    if step == "below_cut_off":
        return Cell(_compared(areas, row.project_acid_eq, areas.settings["cut_off_acid_eq"], 1), tone=tone)
    if step == "within_critical_load":
        if pd.isna(row.total_acid_exceedance_eq):
            return Cell(NOTHING)
        total_n, total_s = row.n_dep_eq + acid_eq(row.cumulated_n_kg, 0), row.s_dep_eq + sulphur
        totals = f"N {say.number(total_n, 1)}; S {say.number(total_s, 1)}"
        return Cell(_compared(areas, row.total_acid_exceedance_eq, 0, 1), totals, tone)
    share = areas.settings["de_minimis_acid_share"]
    by_sum = _compared(areas, row.cumulated_acid_eq, share * (row.screening_max_s_eq + row.screening_min_n_eq), 1)
    by_sulphur = _compared(areas, sulphur, share * row.screening_max_s_eq, 1)
    if by_sum == NOTHING:
        return Cell(NOTHING)
    if pd.isna(row.only_sulphur_acidifies) or _is_in_doubt(row, ("n_dep_kg",)):
        return Cell(by_sum, say("and_sulphur", test=by_sulphur), tone)
    if row.only_sulphur_acidifies == "yes":
        return Cell(by_sulphur, say("sulphur_alone"), tone)
    return Cell(by_sum, tone=tone)


def per_habitat(areas: Areas) -> list[Block]:
    say, source = areas.say, areas.study.source
    if len(areas.rows) < 2 or areas.rows["area_ha"].isna().all() or not areas.rows["natura2000"].any():
        return []
    results = areas.results.drop(columns=["year", "scenario"], errors="ignore")
    types = by_habitat(results, source.crs if source.geometry_type else None)
    make = _Columns(areas, types.assign(natura2000=types["natura2000"].fillna("")))

    def verdict(row: Any, word: str) -> Cell:
        state = {"needs_assessment": "failed", "not_significant": "cleared"}.get(word, "open")
        state = "partly" if state == "open" and 0 < row.area_unscreened_ha < row.area_ha else state
        return Cell(say(f"state_{state}"), tone=state)

    columns = [
        make.words("habitat", lambda row: " ".join(areas.habitat(row.natura2000)).strip(), 4.6),
        Column(say("areas"), [say.number(count) for count in types["polygons"]], 1.4, True),
        make.hectares("size", "area_ha"),
        make.hectares("above_cut_off", "area_above_cut_off_ha", 2.3),
        make.hectares("affected", "area_affected_ha"),
        *[make.hectares("unscreened", "area_unscreened_ha")] * bool(types["area_unscreened_ha"].any()),
        make.words("worst_nitrogen", lambda row: verdict(row, row.screening), 3.2),
        make.words("worst_acid", lambda row: verdict(row, row.screening_acid), 3.2),
    ]
    doubled = types["area_overlap_ha"].sum() if "area_overlap_ha" in types else 0
    notes = [say("per_habitat_note")]
    notes += [say("overlap", hectares=say.number(doubled, 2))] * bool(doubled)
    notes += [say("sizes_missing")] * bool(areas.rows["area_ha"].isna().any())
    return [Table(columns, say("per_habitat"), " ".join(notes))]
