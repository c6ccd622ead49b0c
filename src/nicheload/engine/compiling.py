"""Kernels that numba compiles at their first call and keeps on disk, and the choice of whether to use them.

Each kernel has a plain way that gives the same bits. So the choice changes the time of a run, and never a result.
"""

import dis
import threading
from collections.abc import Callable
from functools import update_wrapper
from types import FunctionType
from typing import Any

# Loading numba and the stored kernels takes about a second, and compiling them at first use about six.
_PLAIN_SECONDS = 1.5
# So many sites at once are a chunk of a table that is likely to be far longer.
_MANY_SITES = 30_000
_TESTED_NUMBA = ((0, 68),)
_BUILDING = threading.RLock()


class Kernel:
    """A function in the part of Python that numba compiles. Calling it runs the compiled form."""

    def __init__(self, source: Any, **options: Any) -> None:
        update_wrapper(self, source)
        self._source, self._options = source, options
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher()(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        """To other code, and to numba itself, a kernel looks like numba's own compiled function."""
        if name.startswith("__") or name in ("_source", "_dispatcher"):
            raise AttributeError(name)
        return getattr(self.dispatcher(), name)

    def dispatcher(self) -> Any:
        """numba's compiled function. numba is imported only here."""
        with _BUILDING:
            if self._dispatcher is None:
                import numba

                source = self._calling(Kernel.dispatcher)
                options = {"nogil": True, "error_model": "numpy", **self._options}
                try:
                    self._dispatcher = numba.njit(cache=True, **options)(source)
                    _load_without_compiler(self._dispatcher)
                except RuntimeError:
                    # Neither the installation nor the home is writable, so each process compiles for itself.
                    self._dispatcher = numba.njit(**options)(source)
            return self._dispatcher

    def interpreted(self) -> Callable[..., Any]:
        """The function as plain Python, down to the kernels that it calls."""
        return self._calling(Kernel.interpreted)

    def _calling(self, form: Callable[["Kernel"], Any]) -> Any:
        """A copy of the source that calls other kernels in this form."""
        code, names = self._source.__code__, dict(self._source.__globals__)
        for name in {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}:
            if isinstance(names.get(name), Kernel):
                names[name] = form(names[name])
        return FunctionType(code, names, None, self._source.__defaults__, self._source.__closure__)


def _load_without_compiler(dispatcher: Any) -> None:
    """Before it loads a stored kernel, numba sets up its whole compiler. That takes longer than all else at the start.

    Stored code needs only the runtime, and compiling sets the compiler up anyway. As this reaches into numba, it is
    done only with the releases on which it has been tested.
    """
    import numba

    if numba.version_info.short not in _TESTED_NUMBA or not hasattr(dispatcher, "_cache"):
        return
    from numba.core.runtime import rtsys

    cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load


def compiled(func: Callable[..., Any]) -> Kernel:
    return Kernel(func)


def inlined(func: Callable[..., Any]) -> Kernel:
    return Kernel(func, inline="always")


class _Budget:
    """The plain way is taken until it has cost this process more than numba would."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def is_spent_by(self, sites: int, seconds: float) -> bool:
        self.seconds -= seconds + (_PLAIN_SECONDS if sites >= _MANY_SITES else 0)
        return self.seconds < 0


_BUDGET = _Budget(_PLAIN_SECONDS)


def worth_compiling(sites: int, plain_seconds: float) -> bool:
    """Whether to use the kernels for work on these sites that would take about so long without them."""
    return _BUDGET.is_spent_by(sites, plain_seconds)
