"""Optional dependencies."""

import importlib
from types import ModuleType

from nicheload.errors import NicheloadError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise NicheloadError(
            "this needs the extra '{0}' ({1} is missing): run pip install \".[{0}]\" in the nicheload checkout",
            extra,
            module,
        ) from None
