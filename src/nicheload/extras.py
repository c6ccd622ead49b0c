"""Optional dependencies."""

import importlib
from types import ModuleType

from nicheload.errors import NicheloadError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise NicheloadError(
            f"this needs the extra '{extra}' ({module} is missing): "
            f'run pip install ".[{extra}]" in the nicheload checkout'
        ) from None
