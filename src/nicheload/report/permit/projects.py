"""The named projects, the model runs behind them, and the maps of the background."""

import pandas as pd

from nicheload.pipeline.projects.backgrounds import FOREST, MOSAIC, OPEN
from nicheload.pipeline.projects.group import EXISTING, OTHER
from nicheload.pipeline.projects.join import own_column
from nicheload.pipeline.projects.sources import ModelRun
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.document import Block, Column, Table
from nicheload.report.permit.tables import filled
from nicheload.report.permit.wording import NOTHING
from nicheload.rules.loads.gases import GASES, part_name, parts_of

# The source on the model's reference systems does not name this one.
_RECALLED_CRS = "EPSG:31469"


def projects(areas: Areas) -> list[Block]:
    blocks = _listed(areas)
    for project in areas.study.permit_rasters.projects:
        if isinstance(project.source, ModelRun):
            blocks.append(_model_run(areas, project.source, project.role))
    return [*blocks, *_velocities(areas), *_backgrounds(areas)]


def _listed(areas: Areas) -> list[Block]:
    say, found = areas.say, areas.study.permit_rasters.projects
    if not found or (len(found) == 1 and isinstance(found[0].source, ModelRun)):
        return []
    origins, highest = [], []
    for source in (project.source for project in found):
        if isinstance(source, ModelRun):
            origins.append(say("from_run", name=source.run.name))
        else:
            origins.append(say("from_raster", file=", ".join(file.name for file in source.files)))
        has_nitrogen = set(source.parts) & set(parts_of("n"))
        column = areas.results.get(own_column(source.name)) if has_nitrogen else None
        highest.append(NOTHING if column is None else say.number(column.max(), 2))
    columns = filled(
        Column(say("project_name"), [project.source.name for project in found], 3),
        Column(say("role"), [say(f"role_{project.role}") for project in found], 3.5),
        Column(say("origin"), origins, 4),
        Column(say("highest_on_areas"), highest, 2.5, True, say.unit("project_n_kg")),
    )
    roles, notes = {project.role for project in found}, [say("projects_note")]
    if OTHER in roles:
        notes.append(say("others_note"))
    if EXISTING in roles:
        notes.append(say("extension_note"))
    if not all(isinstance(project.source, ModelRun) for project in found):
        notes.append(say("unscaled_note"))
    return [Table(columns, say("projects_table"), " ".join(notes))]


def _model_run(areas: Areas, source: ModelRun, role: str) -> Table:
    say, run = areas.say, source.run
    grids = [grid for nested in run.grids.values() for grid in nested]
    shapes = sorted({(grid.cell, *grid.values.shape) for grid in grids})
    periods = [say("days", days=say.short(grid.days)) if grid.days else say("not_stated") for grid in grids]
    system = f"{source.crs} {say('recalled_code')}" if source.crs == _RECALLED_CRS else source.crs
    facts = {
        "role": say(f"role_{role}"),
        "run_program": "; ".join(dict.fromkeys(grid.program or say("not_stated") for grid in grids)),
        "run_gases": "; ".join(f"{gas.upper()}, {say(f'kind_{kind}')}" for gas, kind in run.grids),
        "run_files": ", ".join(run.used),
        "run_grids": "; ".join(
            say("grid", columns=columns, rows=rows, cell=say.short(cell)) for cell, rows, columns in shapes
        ),
        "run_system": system,
        "period": "; ".join(dict.fromkeys(periods)),
        "run_error": say("run_with_error" if run.errors else "not_stated"),
    }
    if run.ignored:
        facts["run_ignored"] = "\n".join(map(say.argument, run.ignored))
    columns = [Column("", [say(key) for key in facts]), Column("", list(facts.values()), 3.5)]
    return Table(columns, say("run_table", name=source.name), say("nested_note") if len(shapes) > 1 else "")


def _velocities(areas: Areas) -> list[Block]:
    """Per surface of the areas, the velocity of each gas that is scaled."""
    say, table = areas.say, areas.study.model.method.tables["gases"]
    parts = {part for project in areas.study.permit_rasters.projects for part in project.source.parts}
    gases = [gas for own in GASES.values() for gas in own if part_name(gas, "dry") in parts]
    if not gases:
        return []
    surfaces = areas.rows["surface"].replace("", "forest")
    used = list(surfaces.unique())

    def velocity(gas: str, surface: str) -> str:
        row, name = table.row_of(gas), surface if surface in ("forest", "grass") else "model"
        text = say.short(table[f"{name}_m_s"][row])
        is_recalled = "recalled" in table.headers and name in table["recalled"][row].split()
        return f"{text} {say('recalled')}" if is_recalled else text

    columns = [
        Column(say("surface"), [say("in_the_model"), *(say(f"surface_{name}") for name in used)], 2.5),
        Column(say("areas"), ["", *(areas.names(areas.rows["name"][surfaces == name]) for name in used)], 3),
    ]
    for gas in gases:
        columns.append(Column(gas, [velocity(gas, name) for name in ("model", *used)], 2, True, "m/s"))
    shares = [f"{gas} {say.marked(format(table['element_per_kg'][table.row_of(gas)], 'g'))}" for gas in gases]
    return [Table(columns, say("velocities_table"), say("velocities_note", shares="; ".join(shares)))]


def _backgrounds(areas: Areas) -> list[Block]:
    say = areas.say
    rows = [
        (
            say.label(join.column),
            say(f"covers_{one.covers}") if one.covers in (FOREST, OPEN, MOSAIC) else one.covers,
            one.period or say("not_stated"),
            ", ".join(one.sampler.files.values()),
        )
        for join in areas.study.permit_rasters.backgrounds
        for one in join.maps
    ]
    if not rows:
        return []
    cells = pd.DataFrame(rows, columns=["input", "land_use_class", "period", "file"])
    columns = [Column(say(str(key)), list(values)) for key, values in cells.items()]
    return [Table(columns, say("backgrounds_table"), say("backgrounds_note"))]
