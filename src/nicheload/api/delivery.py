"""Hand results back as a DataFrame, and write them where a call asks for it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nicheload.api.calls import CALL
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import File
from nicheload.io.write import check_suffix, write_chunks
from nicheload.pipeline.opening import LanguageOptions, OutputOptions, ReadingOptions, RunningOptions, SiteOptions
from nicheload.pipeline.record.file import run_record
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import Study, collected
from nicheload.text.catalogue import translator


class TableOptions(LanguageOptions, ReadingOptions, OutputOptions, total=False):
    pass


class StudyOptions(SiteOptions, OutputOptions, total=False):
    pass


class RunOptions(StudyOptions, RunningOptions, total=False):
    pass


def paths_of(*tables: Any) -> list[Path | None]:
    return [Path(table.path) for table in tables if isinstance(table, File)]


def command_line(provenance: Provenance) -> list[str]:
    """The running call as its command, for the record. What that cannot hold is noted in the provenance."""
    call = CALL.get()()
    if call.lacking:
        provenance.details["unrepeatable"] = f"the Python value of {', '.join(call.lacking)}"
    return call.arguments


def deliver(chunks: Sequence[pd.DataFrame], provenance: Provenance, options: Mapping[str, Any]) -> pd.DataFrame:
    translator(language := options.get("language", "en"))
    if options.get("output"):
        check_suffix(target := Path(options["output"]))
        with provenance.writing(target, command_line(provenance)) as staging:
            write_chunks(chunks, staging, options.get("german", False), provenance.source, language)
    results = collected(chunks)
    if options.get("strict") and "problems" in results and (bad := results["problems"][results["problems"] != ""]).size:
        raise NicheloadError(
            "{0} rows have problems; the first is row {1}: {2}", bad.size, bad.index[0] + 1, bad.iloc[0]
        )
    if provenance.model:
        results.attrs["record"] = run_record(provenance.model, provenance.inputs, provenance.other_kbs)
    return results


def running(options: Mapping[str, Any], usual_size: int) -> dict[str, Any]:
    for name in ("chunk_size", "threads"):
        if options.get(name) is not None and options[name] < 1:
            raise NicheloadError("{0} must be at least 1, not {1}", name, options[name])
    chosen = {name: options.get(name) for name in ("threads", "scheduler")}
    return chosen | {"chunk_size": options.get("chunk_size") or usual_size}


def run_study(
    study: Study,
    step: Any,
    sites: Any,
    options: Mapping[str, Any],
    provenance: Provenance | None = None,
    watch: Callable[[Iterable[pd.DataFrame]], Iterable[pd.DataFrame]] = iter,
) -> pd.DataFrame:
    """With the index and geometry of a DataFrame that came in."""
    chunks = list(watch(study.run(step, **running(options, step.chunk_size))))
    results = deliver(chunks, provenance or Provenance.of(study), options)
    if isinstance(sites, pd.DataFrame):
        if len(results) == len(sites) and not sites.index.name:
            results.index = sites.index
        if study.source.geometry_type:
            attributes, results = results.attrs, type(sites)(results, geometry="geometry")
            results.attrs = attributes
    return results
