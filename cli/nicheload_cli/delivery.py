"""Stream a job's results to a file, with its run record, or to the screen."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from nicheload.errors import Message
from nicheload_cli.terminal import SHOWN_ROWS, progress, remark, show_table, tell

if TYPE_CHECKING:
    from nicheload.jobs.calls import Call
    from nicheload.jobs.job import Job, Options
    from nicheload_cli.tally import Tally

Watch = Callable[[Iterable[Any]], Iterable[Any]]


def opened(call: "Call") -> Any:
    job = call.open()
    _say_remarks(job)
    return job


@contextmanager
def answering(call: "Call") -> Iterator[Any]:
    """The call's job. Its remarks follow the answer, but how rasters are resampled is said before a long run."""
    job = call.open()
    study = getattr(job, "study", None)
    if study and study.stack:
        for text in study.stack.resampling():
            remark(text)
    try:
        yield job
    except typer.Exit:
        _say_remarks(job)
        raise
    _say_remarks(job)


def _say_remarks(job: Any) -> None:
    for text in job.remarks:
        remark(text)


def deliver(
    job: "Job", options: "Options", words: list[str], watch: Watch = iter, then: Callable[[], None] | None = None
) -> None:
    """`watch` sees the results on their way out. `then` shows the rest of the answer, before the notes."""
    from nicheload.jobs.delivery import write_results
    from nicheload_cli.tally import Tally

    tally = Tally(job.rows_of)
    chunks = tally.counting(watch(_with_progress(job)))
    if options.get("output"):
        write_results(chunks, job.provenance, options, words)
    else:
        _show_first_rows(job, chunks, tally, options.get("language", "en"))
    tally.say_counts(options.get("output"))
    if then:
        then()
    balance = job.study.balance if job.study else None
    if balance:
        # In a map, the largest causes say more than the first rows.
        tally.examples = balance.lines() or tally.examples
    tally.say_notes(lists_rows=not balance)
    if options.get("strict") and tally.problems:
        raise typer.Exit(1)


def _with_progress(job: "Job") -> Iterator[Any]:
    if job.study is None:
        yield from job.chunks()
        return
    with progress(job.study.source.rows, "cells" if job.study.stack else "sites") as advance:
        yield from job.chunks(advance)


def _show_first_rows(job: "Job", chunks: Iterable[Any], tally: "Tally", language: str) -> None:
    from nicheload.pipeline.study import collected

    # All chunks are computed, so that the tally counts every problem.
    head = collected([chunk.head(SHOWN_ROWS) for chunk in chunks if tally.rows - len(chunk) < SHOWN_ROWS])
    source = job.provenance.source
    read = source.headers if source else ()
    show_table(head.head(SHOWN_ROWS), columns=job.shown, language=language, read=read, is_whole=False)
    if tally.rows > SHOWN_ROWS:
        tell(Message("... and {0:,} more rows; -o FILE writes them all", tally.rows - SHOWN_ROWS))
