"""Functions that numba compiles at their first call, and keeps on disk."""

from collections.abc import Callable
from typing import Any

import numba


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(func: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(func)
        except RuntimeError:
            # Neither the installation nor the home is writable, so each process compiles for itself.
            return numba.njit(nogil=True, error_model="numpy", **options)(func)

    return compile_lazily


compiled = _compiler()
inlined = _compiler(inline="always")
