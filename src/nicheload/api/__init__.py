"""The public functions: one per command, with the command's options under the same names."""

from typing import TypeAlias

from nicheload.api.analyses import climate, compare, site_types, summarize, uncertainty, validate, weathering
from nicheload.api.assessment import assess, assign, exceed, explain, explanation, screen
from nicheload.api.inspection import Inspection, inspect
from nicheload.api.knowledge import calibrate, check, difference, export, impact, list_rules, search, show
from nicheload.api.outputs import demo, rerun, template, write_report, write_table
from nicheload.api.plotting import plot_balances, plot_load_function, plot_map, plot_niches
from nicheload.api.soil import carbon, minerals, yasso15
from nicheload.api.vegetation import derive, indicate, limits
from nicheload.curation.calibration.result import Calibration
from nicheload.curation.derivation import Derivation
from nicheload.io.columns.table import File, TableLike
from nicheload.kb.state import KnowledgeBase
from nicheload.options.shared import PathLike as PathLike
from nicheload.pipeline.method import load_method
from nicheload.pipeline.model import Model, open_kb
from nicheload.pipeline.study import Study
from nicheload.report.explaining import Explanation

Sites: TypeAlias = TableLike | None
__all__ = [
    "Derivation", "Explanation", "File", "Inspection", "KnowledgeBase", "Model", "Study", "assess", "assign", "check",
    "Calibration", "calibrate", "carbon", "climate", "minerals", "yasso15",
    "compare", "demo", "derive", "difference", "exceed", "explain", "explanation", "export", "impact", "indicate",
    "inspect",
    "limits", "list_rules", "load_method", "open_kb",
    "plot_balances", "plot_load_function", "plot_map", "plot_niches",
    "rerun", "screen", "search", "show", "site_types", "summarize", "template", "uncertainty", "validate",
    "weathering", "write_report", "write_table",
]  # fmt: skip
