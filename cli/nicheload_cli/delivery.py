"""Bring results to a file, with its run record, or to the screen."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from nicheload.pipeline.record.provenance import Provenance
from nicheload_cli.apps import CALL
from nicheload_cli.options import Listing, Output, Running
from nicheload_cli.terminal import SHOWN_ROWS, progress, say, show_table

if TYPE_CHECKING:
    from nicheload.pipeline.study import Study

_LISTED_PROBLEMS = 5


def recorded(target: Path, provenance: Provenance) -> AbstractContextManager[Path]:
    return provenance.writing(target, CALL.get().arguments)


@dataclass
class _Tally:
    name: str
    rows: int = 0
    problems: int = 0
    flagged: int = 0
    examples: list[str] = field(default_factory=list)

    def counting(self, chunks: Iterable[Any]) -> Iterator[Any]:
        for chunk in chunks:
            self.rows += len(chunk)
            if "problems" in chunk:
                bad = (chunk["problems"] != "").to_numpy()
                self.problems += int(bad.sum())
                self.flagged += int((chunk["flags"] != "").sum())
                for at in bad.nonzero()[0][: _LISTED_PROBLEMS - len(self.examples)]:
                    key = next((name for name in ("site_id", "plot_id", "site_type", "community") if name in chunk), "")
                    place = [f"{self.name}, row {chunk.index[at]}"] * bool(self.name)
                    place += [f"{key} {chunk[key].iloc[at]}"] if key and not chunk[key].isna().iloc[at] else []
                    self.examples.append(f"problem: {', '.join(place)}: {chunk['problems'].iloc[at]}")
            yield chunk

    def report(self, target: str | None) -> None:
        for example in self.examples:
            say(example)
        counts = [f"{self.rows:,} rows"] + [
            f"{n:,} with {what}" for n, what in ((self.problems, "problems"), (self.flagged, "flags")) if n
        ]
        if target and target != "-":
            say(f"wrote {target}: {', '.join(counts)}")
        elif len(counts) > 1:
            say(", ".join(counts) + ("" if target else "; -o FILE writes all columns, with the reasons"))


def deliver(
    chunks: Iterable[Any], output: Listing, provenance: Provenance, columns: Sequence[str] = (), rows_of: str = ""
) -> None:
    """`columns` are those to show on the screen. `rows_of` names the file whose row numbers the index holds."""
    from nicheload.io.write import check_suffix, write_chunks, write_text
    from nicheload.pipeline.study import collected

    tally, language = _Tally(rows_of), output.language if isinstance(output, Output) else "en"
    read = provenance.source.headers if provenance.source else ()
    chunks = tally.counting(CALL.get().watch(chunks))
    if output.output == "-":
        sys.stdout.flush()
        write_text(chunks, sys.stdout.buffer, None, output.german, language, read)
        sys.stdout.buffer.flush()
    elif output.output:
        check_suffix(Path(output.output))
        with recorded(Path(output.output), provenance) as staging:
            write_chunks(chunks, staging, output.german, provenance.source, language)
    else:
        head = collected([chunk.head(SHOWN_ROWS) for chunk in chunks if tally.rows - len(chunk) < SHOWN_ROWS])
        show_table(head.head(SHOWN_ROWS), columns=columns, language=language, read=read)
        if tally.rows > SHOWN_ROWS:
            print(f"... and {tally.rows - SHOWN_ROWS:,} more rows; -o FILE writes them all")
    tally.report(output.output)
    if output.strict and tally.problems:
        raise typer.Exit(1)


def run_study(
    study: "Study",
    step: Any,
    output: Output,
    running: Running,
    columns: Sequence[str],
    provenance: Provenance | None = None,
    watch: Callable[[Iterable[Any]], Iterable[Any]] = iter,
) -> None:
    def chunks() -> Iterator[Any]:
        with progress(study.source.rows) as advance:
            yield from study.run(step, advance=advance, **running.of(step.chunk_size))

    shown = ("site_id", "year", "scenario", *columns)
    deliver(watch(chunks()), output, provenance or Provenance.of(study), shown, study.source.name)
