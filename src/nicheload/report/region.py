"""The report of a region: maps of a result raster, with the area of each class."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import pandas as pd

from nicheload.analysis.cell_groups import cell_weights
from nicheload.analysis.region import NO_VALUE, VEGETATION, Region, survey
from nicheload.analysis.summary import PERCENTILES
from nicheload.analysis.weighing import Weighing
from nicheload.engine.arrays import Floats
from nicheload.engine.notes import SEPARATOR
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.raster.results.assessed import ResultRaster
from nicheload.io.raster.results.code_names import code_name
from nicheload.io.raster.results.writer import write_raster
from nicheload.pipeline.area_balance import AreaBalance
from nicheload.pipeline.record.file import read_record, record_path
from nicheload.pipeline.steps.assess import assess_step
from nicheload.pipeline.study import Study
from nicheload.report import page
from nicheload.report.content import Content, frequent_notes
from nicheload.report.figures.region_maps import map_classes, map_title, region_map
from nicheload.text.messages import worded

References = Mapping[str, Mapping[str, Floats]]
_MOST_CODES = 12


def is_region(study: Study) -> bool:
    """Whether its sites are the cells of a grid, with one result each."""
    return study.stack is not None and study.rows_per_site == 1


def record_of(raster: Path) -> dict[str, Any] | None:
    """The record of the run that wrote the raster, if it is still beside it."""
    with suppress(NicheloadError):
        return read_record(record_path(raster))
    return None


def _counting(
    chunks: Iterable[pd.DataFrame], notes: Mapping[str, Counter[str]], weighing: Weighing
) -> Iterator[pd.DataFrame]:
    """Adds up the area that each note is about, by kind."""
    for chunk in chunks:
        weighing.add(chunk)
        weights = pd.Series(cell_weights(chunk), chunk.index)
        for kind, counter in notes.items():
            for text, area in weights.groupby(chunk[kind], observed=True).sum().items():
                counter.update(dict.fromkeys(filter(None, text.split(SEPARATOR)), area))
        yield chunk


def study_content(study: Study, references: References, **running: Any) -> Content:
    """The cells go through a raster, so that the report is that of `assess` and its GeoTIFF."""
    notes: dict[str, Counter[str]] = {"warnings": Counter(), "flags": Counter(), "assumptions": Counter()}
    weighing = Weighing()
    with tempfile.TemporaryDirectory(prefix="nicheload-") as folder:
        path = Path(folder) / "region.tif"
        write_raster(_counting(study.run(assess_step(study), **running), notes, weighing), path, study.source)
        balance = cast(AreaBalance, study.balance)
        if balance.causes and not balance.assessed:
            ((cause, _),) = balance.causes.most_common(1)
            raise NicheloadError("no cell has a result; the cause on most of the area: {0}", cause)
        content = raster_content(path, references, study.model.language)
    notes["problems"] = balance.causes
    content.values["notes"] = frequent_notes(notes, weighing)
    content.values["weighing"] = weighing
    content.values["failed"] = balance.causes.total()
    return content


def raster_content(
    path: Path, references: References, language: str, advance: Callable[[int], None] = lambda cells: None
) -> Content:
    region = survey(ResultRaster.at(path), advance)
    for name in (name for name in references if name not in region.layers):
        warn("the results have no {0}, so its reference shares are not shown", name)
    values = {
        "region": region,
        "loads": region.statistics,
        "levels": PERCENTILES,
        "findings": _findings(region, language),
        "maps": [_map(region, layer, references.get(layer, {}), language) for layer in region.layers],
        "codes": {band: _largest(region, band, language) for band in ("land_use", "eunis", "community_id")},
        "notes": {},
        "failed": None,
    }
    return Content("region.html", values, {layer: region_map(region, layer, language) for layer in region.layers})


def _findings(region: Region, language: str) -> list[str]:
    said = []
    for layer in ("ex_nut_n_kg", "ex_acid_eq"):
        if layer not in region.layers:
            continue
        areas = region.layers[layer].areas
        share = page.share_text(100 * areas[1:NO_VALUE].sum() / areas[:NO_VALUE].sum(), 0)
        if layer == "ex_nut_n_kg":
            said.append(Message("Nitrogen deposition exceeds the critical load on {0} % of the area.", share))
        else:
            said.append(Message("Acid deposition exceeds the critical load on {0} % of the area.", share))
        if areas[NO_VALUE]:
            lacking = page.share_text(100 * areas[NO_VALUE] / areas.sum(), 0)
            said.append(Message("This leaves out the {0} % for which it is not known.", lacking))
    if not said:
        if "cl_nut_n_kg" in region.layers:
            median = region.statistics["cl_nut_n_kg_p50"]
            said.append(
                Message("On half of the area, the critical load of nitrogen is at most {0:.1f} kg N/ha/a.", median)
            )
        said.append(Message("The results hold no deposition, so they do not say where the loads are exceeded."))
    return [worded(sentence, language) for sentence in said]


def _map(region: Region, name: str, references: Mapping[str, Floats], language: str) -> dict[str, Any]:
    layer, classes, rows = region.layers[name], map_classes(name, language), []
    for at, (label, colour) in enumerate(classes[:NO_VALUE]):
        if name != VEGETATION or layer.areas[at]:
            theirs = [shares[at] for shares in references.values()]
            rows.append(
                {"label": label, "colour": colour, "area": layer.areas[at], "shares": [layer.shares[at], *theirs]}
            )
    if layer.areas[NO_VALUE]:
        rows.append({**classes[NO_VALUE]._asdict(), "area": layer.areas[NO_VALUE], "shares": []})
    image = page.embedded(region_map(region, name, language, alone=False))
    return {"name": name, "title": map_title(name, language), "image": image, "sources": [*references], "rows": rows}


def _largest(region: Region, band: str, language: str) -> list[tuple[str, float]]:
    """The names and areas of the band's codes that cover most."""

    def name(code: Any) -> str:
        if band == "community_id":
            return region.raster.communities.get(int(code), str(int(code)))
        return f"{code} {code_name(band, str(code), language)}"

    return [(name(code), area) for code, area in region.codes.get(band, Counter()).most_common(_MOST_CODES)]


def as_html(content: Content, language: str, record: Mapping[str, Any], **origin: Any) -> str:
    """`origin` is the `model` of a study, or the record of the run that has `made` the raster."""
    template = page.template(content.template, language)
    return template.render(**content.values, record=record, **origin)
