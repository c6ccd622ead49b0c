"""Where released modules and names live now, so that their old paths keep importing."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# A key is an old module, or `module:name` for a name that has left a module, or `module:*` for all names of a
# module that has become a package. A value is the new module, or `module:name` where the name has changed too.
MOVED = {
    "nicheload.analysis.affected": "nicheload.analysis.screening.affected",
    "nicheload.analysis.habitat_areas": "nicheload.analysis.screening.habitat_areas",
    "nicheload.analysis.screening_files": "nicheload.analysis.screening.files",
    "nicheload.api.calls": "nicheload.released.calls",
    "nicheload.api.delivery": "nicheload.released.delivery",
    "nicheload.arrays": "nicheload.engine.arrays",
    "nicheload.classes": "nicheload.io.columns.load_classes",
    "nicheload.cluster": "nicheload.pipeline.cluster",
    "nicheload.curation.releves": "nicheload.releves",
    "nicheload.engine.language": "nicheload.text.catalogue",
    "nicheload.engine.phrasing": "nicheload.text.phrasing",
    "nicheload.examples": "nicheload.report.examples",
    "nicheload.explaining": "nicheload.report.explaining",
    "nicheload.io.accounting": "nicheload.io.unused",
    "nicheload.io.area_column": "nicheload.io.vector.area_column",
    "nicheload.io.areas": "nicheload.io.geo.areas",
    "nicheload.io.atomic": "nicheload.io.files.atomic",
    "nicheload.io.band_choice": "nicheload.io.raster.band_choice",
    "nicheload.io.bands": "nicheload.io.raster.bands",
    "nicheload.io.cells": "nicheload.io.columns.cells",
    "nicheload.io.checks": "nicheload.io.columns.ranges",
    "nicheload.io.column_units": "nicheload.io.columns.column_units",
    "nicheload.io.coverage": "nicheload.io.raster.coverage",
    "nicheload.io.crs": "nicheload.io.geo.crs",
    "nicheload.io.cut_names": "nicheload.io.vector.shapefile_names",
    "nicheload.io.grid": "nicheload.io.sheets.find_table",
    "nicheload.io.guards": "nicheload.io.files.guards",
    "nicheload.io.headers": "nicheload.io.columns.headers",
    "nicheload.io.ids": "nicheload.io.columns.ids",
    "nicheload.io.load_classes": "nicheload.io.columns.load_classes",
    "nicheload.io.map_writer": "nicheload.io.vector.write",
    "nicheload.io.netcdf": "nicheload.io.raster.netcdf",
    "nicheload.io.outlines": "nicheload.io.geo.outlines",
    "nicheload.io.overlay": "nicheload.io.raster.overlay",
    "nicheload.io.plume": "nicheload.io.raster.plume",
    "nicheload.io.qgis": "nicheload.io.vector.qgis",
    "nicheload.io.raster_facts": "nicheload.io.raster.describe",
    "nicheload.io.raster_files": "nicheload.io.raster.open",
    "nicheload.io.rasters": "nicheload.io.raster.stack",
    "nicheload.io.raw": "nicheload.io.columns.table",
    "nicheload.io.reader": "nicheload.io.parse",
    "nicheload.io.result_columns": "nicheload.io.columns.result_columns",
    "nicheload.io.result_workbook": "nicheload.io.sheets.styles",
    "nicheload.io.sheet_choice": "nicheload.io.sheets.choice",
    "nicheload.io.sheet_survey": "nicheload.io.sheets.scan",
    "nicheload.io.source": "nicheload.io.open",
    "nicheload.io.text": "nicheload.io.sheets.delimited",
    "nicheload.io.unit_text": "nicheload.io.columns.unit_text",
    "nicheload.io.units": "nicheload.io.columns.units",
    "nicheload.io.vectors": "nicheload.io.vector.read",
    "nicheload.io.workbook": "nicheload.io.sheets.workbook",
    "nicheload.io.writers": "nicheload.io.write",
    "nicheload.joins": "nicheload.pipeline.inputs.joins",
    "nicheload.language": "nicheload.text.catalogue",
    "nicheload.method": "nicheload.pipeline.method",
    "nicheload.model": "nicheload.pipeline.model",
    "nicheload.niche.bells": "nicheload.niche.plausibility.definition",
    "nicheload.niche.community_names": "nicheload.kb.names.communities",
    "nicheload.niche.dense": "nicheload.niche.possibility.definition",
    "nicheload.niche.habitat_codes": "nicheload.kb.names.natura2000",
    "nicheload.niche.kernel": "nicheload.niche.possibility.kernel",
    "nicheload.niche.knowledge_base": "nicheload.kb.state",
    "nicheload.niche.matcher": "nicheload.niche.possibility.matcher",
    "nicheload.niche.names": "nicheload.kb.names",
    "nicheload.niche.ranker": "nicheload.niche.plausibility.ranker",
    "nicheload.niche.regions": "nicheload.kb.names.countries",
    "nicheload.niche.rows": "nicheload.kb.rows",
    "nicheload.niche.species_names": "nicheload.kb.names.species",
    "nicheload.niche.starter": "nicheload.kb.starter",
    "nicheload.niche.syntaxa": "nicheload.kb.names.syntaxa",
    "nicheload.niche.vote_kernel": "nicheload.niche.plausibility.kernel",
    "nicheload.pipeline.alternatives": "nicheload.pipeline.steps.alternatives",
    "nicheload.pipeline.joins": "nicheload.pipeline.inputs.joins",
    "nicheload.pipeline.moves": "nicheload.pipeline.record.differences",
    "nicheload.pipeline.options": "nicheload.pipeline.opening",
    "nicheload.pipeline.plots": "nicheload.pipeline.inputs.releves",
    "nicheload.pipeline.provenance": "nicheload.pipeline.record.provenance",
    "nicheload.pipeline.ranking": "nicheload.pipeline.steps.assign",
    "nicheload.pipeline.releves": "nicheload.releves",
    "nicheload.pipeline.repeating": "nicheload.pipeline.record.rerun",
    "nicheload.pipeline.sampling": "nicheload.pipeline.inputs.rasters",
    "nicheload.pipeline.screened_areas": "nicheload.pipeline.steps.screened_areas",
    "nicheload.pipeline.screening": "nicheload.pipeline.steps.screen",
    "nicheload.pipeline.sites": "nicheload.pipeline.inputs.sites",
    "nicheload.pipeline.weather": "nicheload.pipeline.inputs.weather",
    "nicheload.pipeline.weather_units": "nicheload.pipeline.inputs.weather_units",
    "nicheload.pipeline.words": "nicheload.pipeline.record.command_line",
    "nicheload.pipeline.zones": "nicheload.pipeline.inputs.raster_zones",
    "nicheload.record": "nicheload.pipeline.record",
    "nicheload.reference": "nicheload.report.reference",
    "nicheload.rules.acidity": "nicheload.rules.loads.acidity",
    "nicheload.rules.annex_types": "nicheload.rules.vegetation.annex_types",
    "nicheload.rules.assignment": "nicheload.rules.vegetation.assignment",
    "nicheload.rules.candidates": "nicheload.rules.vegetation.candidates",
    "nicheload.rules.carbon_change": "nicheload.rules.carbon.change",
    "nicheload.rules.carbon_stocks": "nicheload.rules.carbon.stocks",
    "nicheload.rules.climate": "nicheload.rules.site.climate",
    "nicheload.rules.deposition": "nicheload.rules.site.deposition",
    "nicheload.rules.element_contents": "nicheload.rules.weathering.element_contents",
    "nicheload.rules.empirical": "nicheload.rules.loads.empirical",
    "nicheload.rules.estimated_soil": "nicheload.rules.estimated.soil",
    "nicheload.rules.estimates": "nicheload.rules.estimated.site",
    "nicheload.rules.exceedance": "nicheload.rules.loads.exceedance",
    "nicheload.rules.factors": "nicheload.rules.site.factors",
    "nicheload.rules.greenhouse_gases": "nicheload.rules.carbon.greenhouse_gases",
    "nicheload.rules.kinetic_weathering": "nicheload.rules.weathering.profile",
    "nicheload.rules.limits": "nicheload.rules.vegetation.limits",
    "nicheload.rules.litter": "nicheload.rules.carbon.litter",
    "nicheload.rules.load_checks": "nicheload.rules.loads.checks",
    "nicheload.rules.minerals": "nicheload.rules.weathering.minerals",
    "nicheload.rules.narrowing": "nicheload.rules.vegetation.narrowing",
    "nicheload.rules.nitrogen": "nicheload.rules.loads.nitrogen",
    "nicheload.rules.organic_soils": "nicheload.rules.carbon.organic_soils",
    "nicheload.rules.plausibility": "nicheload.rules.vegetation.plausibility",
    "nicheload.rules.screening": "nicheload.rules.loads.screening",
    "nicheload.rules.soil": "nicheload.rules.site.soil",
    "nicheload.rules.stated_minerals": "nicheload.rules.weathering.stated_minerals",
    "nicheload.rules.substrate": "nicheload.rules.site.substrate",
    "nicheload.rules.uptake": "nicheload.rules.loads.uptake",
    "nicheload.sites": "nicheload.pipeline.inputs.sites",
    "nicheload.study": "nicheload.pipeline.study",
    "nicheload.tables": "nicheload.io.decision_tables",
    "nicheload.tasks": "nicheload.pipeline.steps",
    "nicheload.threads": "nicheload.engine.threads",
    "nicheload.variables": "nicheload.engine.variables",
    "nicheload.weather": "nicheload.pipeline.inputs.weather",
    "nicheload.engine.arrays:distinct_rows": "nicheload.engine.groups",
    "nicheload.engine.arrays:groups_of": "nicheload.engine.groups",
    "nicheload.engine.arrays:stable_order": "nicheload.engine.groups",
    "nicheload.engine.notes:flags_like": "nicheload.released.flag_counts",
    "nicheload.io.decision_tables:Table": "nicheload.io.decision_tables:DecisionTable",
    "nicheload.io.geo.outlines:Grid": "nicheload.io.geo.outlines:RasterGrid",
    "nicheload.io.open:MAP_SUFFIXES": "nicheload.released.suffixes",
    "nicheload.io.open:RASTER_SUFFIXES": "nicheload.released.suffixes",
    "nicheload.io.raster.overlay:Cells": "nicheload.io.raster.overlay:CoveredCells",
    "nicheload.io.raster.stack:Band": "nicheload.io.raster.bands",
    "nicheload.io.raster.stack:NoData": "nicheload.pipeline.inputs.rasters",
    "nicheload.io.raster.stack:Sampler": "nicheload.pipeline.inputs.rasters",
    "nicheload.io.raster.stack:legend_of": "nicheload.io.raster.bands",
    "nicheload.io.raster.stack:result_source": "nicheload.io.raster.results.writer",
    "nicheload.io.raster.stack:stack_source": "nicheload.released.stacks",
    "nicheload.io.raster.stack:write_raster": "nicheload.io.raster.results.writer",
    "nicheload.io.sheets.find_table:Grid": "nicheload.io.sheets.find_table:Sheet",
    "nicheload.io.sheets.scan:Survey": "nicheload.io.sheets.scan:SheetScan",
    "nicheload.io.vector.read:keeps_area": "nicheload.io.geo.crs",
    "nicheload.io.vector.read:reference_system": "nicheload.io.geo.crs",
    "nicheload.io.vector.read:short_names": "nicheload.io.vector.shapefile_names",
    "nicheload.io.vector.read:write_map": "nicheload.io.vector.write",
    "nicheload.io.vector.write:DRIVERS": "nicheload.released.suffixes",
    "nicheload.io.write:SUFFIXES": "nicheload.released.suffixes",
    "nicheload.kb.names.communities:Reading": "nicheload.kb.names.communities:CommunityMatch",
    "nicheload.kb.names:Match": "nicheload.kb.names.species",
    "nicheload.kb.names:SpeciesNames": "nicheload.kb.names.species",
    "nicheload.kb.names:community_key": "nicheload.kb.names.communities",
    "nicheload.kb.names:find_community": "nicheload.kb.names.communities",
    "nicheload.kb.names:find_species": "nicheload.kb.names.species",
    "nicheload.kb.names:species_names": "nicheload.kb.names.species",
    "nicheload.kb.names:taxon": "nicheload.kb.names.species",
    "nicheload.kb.names:without_authority": "nicheload.kb.names.communities",
    "nicheload.niche.plausibility.kernel:elect": "nicheload.released.vote_kernel",
    "nicheload.pipeline.inputs.raster_zones:PartlyCovered": "nicheload.released.flag_counts",
    "nicheload.pipeline.narrowing:FewLeft": "nicheload.released.flag_counts",
    "nicheload.pipeline.opening:GROUPS": "nicheload.released.option_groups",
    "nicheload.pipeline.opening:LanguageOptions": "nicheload.options.shared",
    "nicheload.pipeline.opening:ModelOptions": "nicheload.options.shared",
    "nicheload.pipeline.opening:OutputOptions": "nicheload.options.shared",
    "nicheload.pipeline.opening:ReadingOptions": "nicheload.options.shared",
    "nicheload.pipeline.opening:RunningOptions": "nicheload.options.shared",
    "nicheload.pipeline.opening:SiteOptions": "nicheload.options.shared",
    "nicheload.pipeline.record.command_line:column_pairs": "nicheload.options.mappings",
    "nicheload.pipeline.record.command_line:named_scenarios": "nicheload.options.mappings",
    "nicheload.pipeline.record.command_line:pairs": "nicheload.options.mappings",
    "nicheload.pipeline.record:*": "nicheload.pipeline.record.file",
    "nicheload.pipeline.steps:*": "nicheload.pipeline.steps.assess",
    "nicheload.releves.cells:Cells": "nicheload.releves.cells:ReleveCells",
    "nicheload.releves.labels:Labels": "nicheload.releves.labels:LabelClassifier",
    "nicheload.rules.loads.nitrogen:cl_emp_max_kg": "nicheload.rules.loads.empirical",
    "nicheload.rules.loads.nitrogen:cl_emp_min_kg": "nicheload.rules.loads.empirical",
    "nicheload.rules.loads.nitrogen:empirical_check": "nicheload.rules.loads.empirical",
    "nicheload.rules.loads.nitrogen:empirical_unit": "nicheload.rules.loads.empirical",
    "nicheload.rules.weathering:*": "nicheload.rules.weathering.empirical",
    "nicheload.soil.soil_types:Reading": "nicheload.soil.soil_types:SoilTypeMatch",
    "nicheload.soil.solution:Outcome": "nicheload.soil.solution:SteadyState",
}


def new_path(module: str) -> str | None:
    """Where a moved module, or a child of a moved package, lives now.

    >>> new_path("nicheload.tasks")
    'nicheload.pipeline.steps'
    """
    if module in MOVED:
        return MOVED[module]
    package, _, child = module.rpartition(".")
    if package in MOVED:
        return f"{MOVED[package]}.{child}"
    return None


class MovedModules:
    """Imports an old path as the very module that it has become.

    It must come before Python's own finders. They would find the children of a moved package on disk, and load them a
    second time.
    """

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_path(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(new_path(module.__name__)))


def moved_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that names have left, or of a package that modules have left."""

    def find(name: str) -> Any:
        if f"{module}.{name}" in MOVED:
            return importlib.import_module(MOVED[f"{module}.{name}"])
        if f"{module}:{name}" in MOVED:
            home, _, new_name = MOVED[f"{module}:{name}"].partition(":")
            return getattr(importlib.import_module(home), new_name or name)
        if f"{module}:*" in MOVED and not _is_child(module, name):
            successor = importlib.import_module(MOVED[f"{module}:*"])
            if name == "__all__":
                return [public for public in vars(successor) if not public.startswith("_")]
            if not name.startswith("__"):
                return getattr(successor, name)
        raise AttributeError(f"module '{module}' has no attribute '{name}'")

    return find


def _is_child(package: str, name: str) -> bool:
    """`from package import child` asks the package for the name before it imports the child."""
    return find_spec(f"{package}.{name}") is not None
