"""What the result rests on: inputs, assumptions, method and sources."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nicheload.analysis.screening.effects import BY_LOAD, DIRECT, IDLE
from nicheload.engine.notes import FLAG, PROBLEM, SEPARATOR
from nicheload.engine.variables import VARIABLES
from nicheload.io.columns.cells import text_of
from nicheload.pipeline.inputs.rasters import Sampler
from nicheload.pipeline.method import DEFAULT_METHOD, Method, load_method
from nicheload.pipeline.projects.group import EXISTING
from nicheload.pipeline.steps.screen import SCREENING
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.document import Block, Column, Heading, Items, Paragraph, Table
from nicheload.report.permit.tables import empirical_range, filled
from nicheload.report.permit.wording import NOTHING, sentence
from nicheload.rules.loads.gases import parts_of
from nicheload_knowledge import FOLDER

_MOST_VALUES = 12
_MOST_NOTES = 120
# The text of the method states these.
_STATED = ("screening_load", "cut_off_kg", "de_minimis_share", "cut_off_acid_eq", "de_minimis_acid_share")


def inputs(areas: Areas) -> list[Block]:
    say, study, results = areas.say, areas.study, areas.results
    rasters = next((join.files for join in study.prepare.joins if isinstance(join, Sampler)), {})
    hidden = (*SCREENING.outputs, *parts_of("n"), *parts_of("s"), "project_error_kg", "site_id", "x", "y")
    names = [name for name in results if name in VARIABLES and VARIABLES[name].givable and name not in hidden]
    names = [name for name in names if results[name].notna().any()]

    def values(name: str) -> str:
        known = results[name].dropna()
        if VARIABLES[name].numeric:
            ends = dict.fromkeys(say.short(float(end)) for end in (known.min(), known.max()))
            return f"{say('to').join(ends)} {say.unit(name)}".strip()
        words = [say.code(name, text_of(value)) for value in known.unique()]
        return ", ".join(words[:_MOST_VALUES] + ["…"] * (len(words) > _MOST_VALUES))

    def origin(name: str) -> str:
        file = Path(study.source.file.path).name if study.source.file else say("from_table")
        found = [file] * (name in study.prepare.layout.variables)
        found += [say("from_raster", file=rasters[name])] if name in rasters else []
        found += [say("from_constant")] * (name in (study.prepare.fill or {}))
        found += _permit_origins(areas, name)
        return "; ".join(found) or say("from_other_table")

    columns = [
        Column(say("input"), [say.label(name) for name in names], 4),
        Column(say("values"), [values(name) for name in names], 5),
        Column(say("areas"), [say.number(results[name].count()) for name in names], 1.3, True),
        Column(say("origin"), [origin(name) for name in names], 4.5),
    ]
    return [*[Table(columns, say("inputs_table"), say("inputs_note"))] * bool(names), *_modelled(areas)]


def _permit_origins(areas: Areas, name: str) -> list[str]:
    """The model runs, named rasters and maps by land use that give this input."""
    say, rasters = areas.say, areas.study.permit_rasters
    found = [say("from_land_use_maps") for join in rasters.backgrounds if join.column == name]
    for group in rasters.groups:
        if name.startswith(f"{group.role}_"):
            found += [
                say("less_existing", name=one.source.name) if one.role == EXISTING else one.source.name
                for one in group.projects
            ]
    if name == "surface" and name not in (*areas.study.prepare.layout.variables, *(areas.study.prepare.fill or {})):
        found.append(say("from_habitat"))
    return found


def _modelled(areas: Areas) -> list[Block]:
    say, rows = areas.say, areas.listed
    rows = rows[rows["cl_nut_n_kg"].notna() & ~rows["screening_load_basis"].isin(["given", "modelled_part"])]
    kg, ends = (
        say.unit("cl_nut_n_kg"),
        zip(rows["cl_nut_n_estimate_low_kg"], rows["cl_nut_n_estimate_high_kg"], strict=True),
    )
    spans = [NOTHING if pd.isna(low) else f"{say.number(low, 1)}–{say.number(high, 1)}" for low, high in ends]
    columns = filled(
        Column(say("area"), list(rows["name"]), 1.5),
        Column(say.label("community"), list(rows["community"]), 4.5),
        Column(say("evidence"), [say.code("evidence", code) for code in rows["evidence"]], 2.4),
        Column(say("modelled_load"), [say.number(load, 1) for load in rows["cl_nut_n_kg"]], 2.2, True, kg),
        Column(say("estimate_range"), spans, 2.4, True, kg),
        Column(say("empirical_range"), [empirical_range(areas, row) for row in rows.itertuples()], 2.2, True, kg),
        Column(say("above_modelled"), [say.number(value, 1) for value in rows["ex_nut_n_kg"]], 2.2, True, kg),
        Column(say("above_empirical"), [say.number(value, 1) for value in rows["ex_emp_n_kg"]], 2.2, True, kg),
    )
    return [Table(columns, say("modelled_table"), say("modelled_note"))] if len(rows) else []


def remarks(areas: Areas) -> list[Block]:
    """Each note once, with the areas that it holds for. The assumptions follow in the order of their effect."""
    tables = [table for kind in (PROBLEM, FLAG, DIRECT, BY_LOAD) for table in _notes(areas, kind)]
    return [Paragraph(areas.say("remarks_lead")), *tables]


def idle_assumptions(areas: Areas) -> list[Block]:
    tables = _notes(areas, IDLE)
    return [Paragraph(areas.say("idle_lead" if tables else "idle_none")), *tables]


def _notes(areas: Areas, kind: str) -> list[Block]:
    say, found = areas.say, defaultdict(list)
    for name, notes in zip(areas.rows["name"], areas.rows[kind], strict=True):
        for note in filter(None, notes.split(SEPARATOR)):
            found[note].append(name)
    # By the alphabet, so that notes of one kind stand together.
    shown = sorted(sorted(found, key=lambda note: -len(found[note]))[:_MOST_NOTES], key=str.casefold)
    where = [say("all") if len(found[note]) == len(areas.rows) > 1 else areas.names(found[note]) for note in shown]
    title = say(f"{kind}_column" if kind in (PROBLEM, FLAG) else "assumptions_column")
    columns = [Column(title, list(map(sentence, shown)), 4), Column(say("areas"), where, 1.2)]
    rest = say("further_notes", count=say.number(len(found) - len(shown))) if len(found) > len(shown) else ""
    return [Table(columns, say(kind), rest)] if shown else []


def method(areas: Areas) -> list[Block]:
    say, settings, rows, usual = areas.say, areas.settings, areas.rows, load_method(DEFAULT_METHOD).values

    def thresholds(values: Mapping[str, Any]) -> dict[str, str]:
        cut_off, share = say.short(values["cut_off_kg"]), say.short(100 * values["de_minimis_share"])
        return {"cut_off": f"{cut_off} {say.unit('project_n_kg')}", "share": share}

    blocks: list[Block] = [
        Paragraph(say("method_tests")),
        Items([say(f"method_test_{number}", **thresholds(settings)) for number in (1, 2, 3)]),
    ]
    if thresholds(settings) != thresholds(usual):
        blocks.append(Paragraph(say("method_changed", **thresholds(usual)), "partly"))
    loads = [say("method_loads"), say(f"load_{settings['screening_load']}"), say("method_given")]
    texts = [say("method_failing"), " ".join(loads)]
    texts += [say("method_estimates")] * bool(rows["estimated"].any())
    texts += [say("method_raster")] * bool(rows["project_mean_n_kg"].notna().any())
    texts += [say("method_whole")] * bool((rows["project_mean_n_kg"].isna() & rows["area_ha"].notna()).any())
    return [Heading(say("nitrogen"), 2), *blocks, *map(Paragraph, texts), *_method_for_acid(areas, usual)]


def _method_for_acid(areas: Areas, usual: Mapping[str, Any]) -> list[Block]:
    say = areas.say

    def thresholds(values: Mapping[str, Any]) -> dict[str, str]:
        cut_off, share = say.short(values["cut_off_acid_eq"]), say.short(100 * values["de_minimis_acid_share"])
        return {"cut_off": f"{cut_off}\u00a0{say.unit('project_acid_eq')}", "share": share}

    blocks: list[Block] = [
        Heading(say("acid"), 2),
        Paragraph(say("method_acid")),
        Items([say(f"method_acid_{number}", **thresholds(areas.settings)) for number in (1, 2, 3)]),
    ]
    if thresholds(areas.settings) != thresholds(usual):
        blocks.append(Paragraph(say("method_acid_changed", **thresholds(usual)), "partly"))
    return [*blocks, Paragraph(say("method_acid_load"))]


def legal_basis(areas: Areas) -> list[Block]:
    say = areas.say
    rulings = [say(key) for key in ("law_cumulation", "law_guide", "law_biotopes")]
    return [Paragraph(say("law_statute")), Items(rulings), Paragraph(say("law_seen"))]


def sources(areas: Areas, record: Mapping[str, Any], annex: bool) -> list[Block]:
    say, model = areas.say, areas.study.model
    cited = [say(f"source_{key}") for key in ("tests", "empirical", "2023", "2016")]
    if annex:
        cited.append(say("source_ahrends"))
    cited += [say(f"source_{key}") for key in ("ta_luft", "cumulation", "guide", "biotopes")]
    cited += [model.method.source] * (model.method.name != DEFAULT_METHOD)
    if model.kb.name != "starter":
        cited.append(" ".join([f"{say('knowledge_base')}:", model.kb.about("credit") or model.kb.name]))
        cited += filter(None, [model.kb.about("licence"), model.kb.esy_credit, model.kb.eive_credit])
    name = say("starter_name") if model.kb.name == "starter" else model.kb.name
    revision = f", {say('revision', number=model.kb.revision)}" if model.kb.revision else ""
    facts = [
        (say("program"), f"nicheload {record['version']}"),
        (say("method"), model.method.name),
        *[(say("changed_settings"), changes) for changes in [_changes(areas, model.method)] if changes],
        (say("knowledge_base"), f"{name}{revision}\nSHA-256 {record['knowledge_base']['sha256']}"),
        *((say("file"), f"{_file_name(Path(file))}\nSHA-256 {digest}") for file, digest in record["inputs"].items()),
    ]
    return [*map(Paragraph, cited), Heading(say("record"), 2), facts_table(facts)]


def _file_name(path: Path) -> str:
    """All model runs name their files alike, so the folder tells them apart."""
    return "/".join(path.parts[-2:]) if ".dmn" in path.name.lower() else path.name


def facts_table(facts: list[tuple[str, str]]) -> Table:
    return Table([Column("", [name for name, _ in facts]), Column("", [value for _, value in facts], 4.5)])


def _changes(areas: Areas, used: Method) -> str:
    """What differs from the shipped method, under the names by which it is set."""
    shipped = (FOLDER / "methods" / f"{used.name}.toml").is_file()
    usual = load_method(used.name if shipped else DEFAULT_METHOD).with_estimates(used.estimating)
    found = [
        f"{name} = {areas.say.argument(value)}"
        for name, value in used.values.items()
        if value != usual.values.get(name) and name not in _STATED
    ]
    found += [
        f"{name} = {used.rules[name].name if name in used.rules else NOTHING}"
        for name in usual.rules | used.rules
        if usual.rules.get(name) != used.rules.get(name)
    ]
    found += [
        f"{name} = {table.path.name}" for name, table in used.tables.items() if table.path != usual.tables[name].path
    ]
    return "; ".join(found)
