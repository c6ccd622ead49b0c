"""The chunk function on a Dask cluster. Results come back in order, so they equal those of a local run."""

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import pandas as pd

from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns.table import Source

_CONNECT_SECONDS, _ANSWER_SECONDS, _WORKER_SECONDS, _POLL_SECONDS = 10, 30, 60, 1
# Whatever the chunk function returns.
Result = TypeVar("Result")


def _run_part(pipeline: Callable[[pd.DataFrame], Result], part: Any, size: int) -> list[Result]:
    """A part is a chunk of rows, or a piece of Parquet that the worker reads itself."""
    return [pipeline(raw) for raw in ([part] if isinstance(part, pd.DataFrame) else part(size))]


def on_cluster(pipeline: Callable[[pd.DataFrame], Result], source: Source, size: int, address: str) -> Iterator[Result]:
    distributed = require("distributed", "dask")
    with _connected(distributed, address) as client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            # A task, not scattered data: the scheduler can build it again when its worker dies.
            shared = client.submit(pickle.loads, pickle.dumps(pipeline), key=f"nicheload-{uuid.uuid4().hex}")
            ahead = 2 * max(_threads(client), 1)
            waiting: deque[Any] = deque()
            for part in source.parts or source.chunks(size):
                waiting.append(client.submit(_run_part, shared, part, size, pure=False))
                if len(waiting) > ahead:
                    yield from _awaited(client, waiting.popleft())
            while waiting:
                yield from _awaited(client, waiting.popleft())
        except Exception as error:
            # Dask tells of a lost scheduler with errors of many types.
            lost = isinstance(error, ConnectionError | CancelledError | distributed.comm.CommClosedError)
            if lost or client.status != "running":
                raise NicheloadError("--scheduler {0}: the scheduler was lost during the run", address) from None
            if not isinstance(error, distributed.KilledWorker | TimeoutError | ImportError):
                raise
            cause = str(error).partition("\n")[0]
            raise NicheloadError(
                "--scheduler {0}: the cluster could not finish; it needs live workers with nicheload installed and "
                "the input files at the same paths ({1})",
                address,
                cause,
            ) from None


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    # Dask logs a traceback for each broken connection.
    log = logging.getLogger("distributed")
    loggers = {logger: logger.level for logger in (log, log.getChild("client"))}
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NicheloadError("--scheduler {0}: no Dask scheduler answers there ({1})", address, error) from None
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield client
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_CONNECT_SECONDS)
        for logger, level in loggers.items():
            logger.setLevel(level)


def _threads(client: Any) -> int:
    """The number of threads of all workers. Asking also shows whether the scheduler is still there."""
    try:
        return sum(client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS).values())
    except OSError:
        raise ConnectionError from None


def _awaited(client: Any, future: Any) -> list[Any]:
    """The future's results. This gives up when no worker is left, where Dask itself would wait for ever."""
    staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=_ANSWER_SECONDS if future.done() else _POLL_SECONDS)
        except TimeoutError:
            if future.status == "error":
                # The task's own error, which may have come just now.
                return future.result()
        if _threads(client):
            staffed = time.monotonic()
        elif time.monotonic() - staffed > _WORKER_SECONDS:
            raise TimeoutError(f"it has had no worker for {_WORKER_SECONDS} s")
