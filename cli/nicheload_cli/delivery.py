"""Stream a job's results to a file, with its run record, or to the screen."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import typer

from nicheload.errors import Message, joined
from nicheload_cli.terminal import SHOWN_ROWS, progress, remark, say, show_table, tell

if TYPE_CHECKING:
    from nicheload.jobs.calls import Call
    from nicheload.jobs.job import Job, Options

Watch = Callable[[Iterable[Any]], Iterable[Any]]
_LISTED_PROBLEMS = 5
_ROW_NAMES = ("site_id", "plot_id", "site_type", "community")


@dataclass
class _Tally:
    # The file whose row numbers the chunks' index holds, if any.
    file: str
    rows: int = 0
    problems: int = 0
    flagged: int = 0
    examples: list[Message] = field(default_factory=list)

    def counting(self, chunks: Iterable[Any], also: Callable[[Any], None]) -> Iterator[Any]:
        for chunk in chunks:
            also(chunk)
            self.rows += len(chunk)
            if "problems" in chunk:
                bad = (chunk["problems"] != "").to_numpy()
                self.problems += int(bad.sum())
                self.flagged += int((chunk["flags"] != "").sum())
                for at in bad.nonzero()[0][: _LISTED_PROBLEMS - len(self.examples)]:
                    self.examples.append(
                        Message("problem: {0}: {1}", self._place(chunk, at), chunk["problems"].iloc[at])
                    )
            yield chunk

    def _place(self, chunk: Any, at: int) -> Message:
        parts = [Message("{0}, row {1}", self.file, chunk.index[at])] if self.file else []
        key = next((name for name in _ROW_NAMES if name in chunk), "")
        if key and not chunk[key].isna().iloc[at]:
            parts.append(Message("{0} {1}", key, str(chunk[key].iloc[at])))
        return joined(", ", parts)

    def report(self, target: str | None) -> None:
        for example in self.examples:
            say(example)
        counts = [Message("1 row") if self.rows == 1 else Message("{0:,} rows", self.rows)]
        if self.problems:
            counts.append(Message("{0:,} with problems", self.problems))
        if self.flagged:
            counts.append(Message("{0:,} with flags", self.flagged))
        if target and target != "-":
            say(Message("wrote {0}: {1}", target, joined(", ", counts)))
        elif len(counts) > 1 and target:
            say(joined(", ", counts))
        elif len(counts) > 1:
            say(Message("{0}; -o FILE writes all columns, with the reasons", joined(", ", counts)))


def opened(call: "Call") -> Any:
    job = call.open()
    for text in job.remarks:
        remark(text)
    study = getattr(job, "study", None)
    if study and study.stack:
        for text in study.stack.resampling():
            remark(text)
    return job


def deliver(job: "Job", options: "Options", words: list[str], watch: Watch = iter) -> None:
    """`watch` sees the results on their way out."""
    from nicheload.jobs.delivery import write_results
    from nicheload.report.empirical import Disagreements

    tally, disagreements = _Tally(job.rows_of), Disagreements()
    chunks = tally.counting(watch(_with_progress(job)), disagreements.count)
    if options.get("output"):
        write_results(chunks, job.provenance, options, words)
    else:
        _show_first_rows(job, chunks, tally, options.get("language", "en"))
    for sentence in disagreements.sentences():
        say(sentence)
    if job.study and job.study.balance:
        # In a map, the largest causes say more than the first rows.
        tally.examples = job.study.balance.lines() or tally.examples
    tally.report(options.get("output"))
    if options.get("strict") and tally.problems:
        raise typer.Exit(1)


def _with_progress(job: "Job") -> Iterator[Any]:
    if job.study is None:
        yield from job.chunks()
        return
    with progress(job.study.source.rows, "cells" if job.study.stack else "sites") as advance:
        yield from job.chunks(advance)


def _show_first_rows(job: "Job", chunks: Iterable[Any], tally: _Tally, language: str) -> None:
    from nicheload.pipeline.study import collected

    # All chunks are computed, so that the tally counts every problem.
    head = collected([chunk.head(SHOWN_ROWS) for chunk in chunks if tally.rows - len(chunk) < SHOWN_ROWS])
    source = job.provenance.source
    read = source.headers if source else ()
    show_table(head.head(SHOWN_ROWS), columns=job.shown, language=language, read=read, is_whole=False)
    if tally.rows > SHOWN_ROWS:
        tell(Message("... and {0:,} more rows; -o FILE writes them all", tally.rows - SHOWN_ROWS))
