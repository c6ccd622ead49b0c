"""Bring a job's results to their file, with the run record, and collect them as one table."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from nicheload.errors import NicheloadError
from nicheload.io.write import check_suffix, write_chunks, write_text
from nicheload.jobs.calls import Call
from nicheload.jobs.job import Chunks, Job, Options, ReportJob, unwatched
from nicheload.pipeline.record.file import run_record
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import collected
from nicheload.report.workbooks.summary import summarise

STANDARD_OUTPUT = "-"


def write_results(chunks: Chunks, provenance: Provenance, options: Options, words: list[str]) -> None:
    german, language = options.get("german", False), options.get("language", "en")
    threads = options.get("threads")
    if options["output"] == STANDARD_OUTPUT:
        _print_csv(chunks, german, language, provenance.source.headers if provenance.source else [], threads)
        return
    target = Path(options["output"])
    check_suffix(target)
    with provenance.writing(target, words) as staging:
        write_chunks(chunks, staging, german, provenance.source, language, summarise, threads)


def _print_csv(chunks: Chunks, german: bool, language: str, input_headers: list[str], threads: int | None) -> None:
    sys.stdout.flush()
    # A notebook's output takes no bytes.
    stream = getattr(sys.stdout, "buffer", None) or io.BytesIO()
    write_text(chunks, stream, None, german, language, input_headers, threads)
    stream.flush()
    if not hasattr(sys.stdout, "buffer"):
        print(stream.getvalue().decode("utf-8-sig"), end="")


def collect(call: Call, watch: Callable[[Chunks], Chunks] = iter) -> Any:
    """Run a call to its end. Gives its table, or a report's content. `watch` sees the chunks on their way."""
    job = call.open()
    if isinstance(job, ReportJob):
        return job.write(job.provenance, call.words, unwatched)
    return table_of(job, call, watch)


def table_of(job: Job, call: Call, watch: Callable[[Chunks], Chunks] = iter) -> pd.DataFrame:
    options = call.options if job.is_written else {**call.options, "output": None}
    results = as_table(list(watch(job.chunks())), job.provenance, options, call.words)
    if options.get("strict") and job.failure:
        raise NicheloadError(job.failure)
    if job.study is None:
        return results
    if job.study.balance:
        results.attrs |= {"areas": job.study.balance.figures(), "resampled": job.study.balance.stack.resampled}
    return like_the_sites(results, options.get("sites", options.get("loads")), bool(job.study.source.geometry_type))


def as_table(chunks: list[pd.DataFrame], provenance: Provenance, options: Options, words: list[str]) -> pd.DataFrame:
    if options.get("output"):
        write_results(chunks, provenance, options, words)
    results = collected(chunks)
    if options.get("strict") and "problems" in results:
        _refuse_problems(results["problems"])
    if provenance.model:
        results.attrs["record"] = run_record(provenance.model, provenance.inputs, provenance.other_kbs)
    return results


def _refuse_problems(problems: pd.Series) -> None:
    found = problems[problems != ""]
    if len(found):
        raise NicheloadError(
            "{0} rows have problems; the first is row {1}: {2}", len(found), found.index[0] + 1, found.iloc[0]
        )


def like_the_sites(results: pd.DataFrame, sites: Any, has_geometry: bool) -> pd.DataFrame:
    """With the index and geometry of the sites, if they came as a DataFrame."""
    if not isinstance(sites, pd.DataFrame):
        return results
    if len(results) == len(sites) and not sites.index.name:
        results.index = sites.index
    if not has_geometry:
        return results
    mapped = type(sites)(results, geometry="geometry")
    mapped.attrs = results.attrs
    return mapped
