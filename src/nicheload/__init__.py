"""Near-natural vegetation, critical limits and critical loads from fuzzy plant niches."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from nicheload.aliases import MovedModules
from nicheload.errors import NicheloadError, NicheloadWarning

sys.meta_path.insert(0, MovedModules())

__all__ = [
    "Derivation", "Explanation", "File", "Inspection", "KnowledgeBase", "Model", "NicheloadError", "NicheloadWarning",
    "Calibration", "Study", "calibrate", "carbon", "minerals", "yasso15",
    "assess", "assign", "check", "climate", "compare", "demo", "derive", "difference", "exceed", "explain",
    "explanation", "export", "impact", "indicate", "inspect", "limits", "list_rules", "load_method", "open_kb",
    "plot_balances", "plot_load_function", "plot_map", "plot_niches",
    "rerun", "screen", "search", "show",
    "site_types", "summarize", "template", "uncertainty", "validate", "weathering", "write_report", "write_table",
]  # fmt: skip

# Editors and type checkers see plain imports. A program imports on first use, so that --help starts at once.
if TYPE_CHECKING:
    from nicheload.api import (
        Calibration,
        Derivation,
        Explanation,
        File,
        Inspection,
        KnowledgeBase,
        Model,
        Study,
        assess,
        assign,
        calibrate,
        carbon,
        check,
        climate,
        compare,
        demo,
        derive,
        difference,
        exceed,
        explain,
        explanation,
        export,
        impact,
        indicate,
        inspect,
        limits,
        list_rules,
        load_method,
        minerals,
        open_kb,
        plot_balances,
        plot_load_function,
        plot_map,
        plot_niches,
        rerun,
        screen,
        search,
        show,
        site_types,
        summarize,
        template,
        uncertainty,
        validate,
        weathering,
        write_report,
        write_table,
        yasso15,
    )

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("nicheload")
        if name not in __all__:
            raise AttributeError(f"module 'nicheload' has no attribute '{name}'")
        return getattr(importlib.import_module("nicheload.api"), name)

    def __dir__() -> list[str]:
        return __all__
