"""A command whose inputs are open and checked, and whose results are yet to be computed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from nicheload.io.columns.table import File
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.opening import open_model, open_study
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import CHUNK_ROWS, Study

# A command's options under their main names, with the defaults filled in.
Options: TypeAlias = Mapping[str, Any]
# Is told how many more sites are done.
Advance: TypeAlias = Callable[[int], None]
Chunks: TypeAlias = Iterable[pd.DataFrame]


def unwatched(sites: int) -> None:
    """Stands in where nobody shows progress."""


@dataclass
class Job:
    """A job whose result is a table."""

    provenance: Provenance
    compute: Callable[[Advance], Chunks]
    # The columns that answer the question, for a screen that cannot show all.
    shown: Sequence[str] = ()
    # What the terminal says once, before the results.
    remarks: list[str] = field(default_factory=list)
    # Set where the results follow the rows of the sites.
    study: Study | None = None
    # The name of the table whose row numbers the results' index holds.
    rows_of: str = ""
    # More than the table holds, such as an explanation as a tree.
    detail: Any = None
    # Why a strict run fails, where the table has no column of problems to say so.
    failure: str = ""
    # False where the job has used the output file for something other than its table.
    is_written: bool = True

    def chunks(self, advance: Advance = unwatched) -> Chunks:
        return self.compute(advance)


@dataclass
class ReportJob:
    """A job that writes a document. `write` takes the command line for the record, and returns the content."""

    # None for a report on results that are computed already.
    study: Study | None
    target: Path
    write: Callable[[Provenance, list[str], Advance], Any]
    provenance: Provenance
    remarks: list[str]

    @property
    def rows(self) -> int | None:
        """How many sites `write` will go through, if that is known."""
        return self.provenance.source.rows if self.provenance.source else None


def notices(*kbs: KnowledgeBase) -> list[str]:
    return list(dict.fromkeys(kb.notice for kb in kbs if kb.notice))


def paths_of(*tables: Any) -> list[Path | None]:
    return [Path(table.path) for table in tables if isinstance(table, File)]


def study_of(options: Options, sites: str = "sites") -> Study:
    """`sites` is the command's name for its first table."""
    model = open_model(options.get("kb"), options["method"], options)
    return open_study(options.get(sites), options.get("profiles"), model, options)


def running(options: Options, usual_size: int = CHUNK_ROWS) -> dict[str, Any]:
    """The arguments of `Study.run`."""
    size = options.get("chunk_size") or usual_size
    return {"chunk_size": size, "threads": options.get("threads"), "scheduler": options.get("scheduler")}


def per_site(
    study: Study, step: Any, options: Options, shown: Sequence[str], provenance: Provenance | None = None
) -> Job:
    """A job that runs a step over the sites, a chunk at a time."""
    return Job(
        provenance or Provenance.of(study),
        lambda advance: study.run(step, advance=advance, **running(options, step.chunk_size)),
        shown=("site_id", "year", "scenario", *shown),
        remarks=[*notices(study.model.kb), *study.remarks],
        study=study,
        rows_of=study.source.name,
    )


def one_table(table: pd.DataFrame, provenance: Provenance, shown: Sequence[str] = (), detail: Any = None) -> Job:
    """A job whose result is computed in one piece."""
    kbs = [provenance.model.kb] if provenance.model else []
    return Job(provenance, lambda advance: [table], shown, notices(*kbs), detail=detail)
