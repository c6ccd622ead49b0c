"""Settings for a process that runs one command. A program that only uses the library keeps its own."""

import atexit
import ctypes
import gc
import os
import sys

# The options of glibc's `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def tune() -> None:
    """Call this before NumPy and Arrow are imported."""
    # Start-up makes many objects that all stay; looking for cycles among them took a third of it.
    gc.set_threshold(5_000_000, 50, 100)
    atexit.register(gc.freeze)
    # Runs have threads of their own. Those of OpenBLAS would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With an allocator of its own, Arrow could not use the memory that NumPy has freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux":
        _reuse_memory()


def _reuse_memory() -> None:
    """Each thread would hand the memory of its chunk back to the system, only to ask for it again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_ARENA_MAX, 1)
        mallopt(_TRIM_THRESHOLD, 2**28)
        mallopt(_MMAP_THRESHOLD, 2**25)
