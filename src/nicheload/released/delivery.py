"""What `nicheload.api.delivery` offered. The product's own functions use `jobs.delivery`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from nicheload.jobs.delivery import as_table, like_the_sites
from nicheload.jobs.job import Chunks
from nicheload.jobs.job import paths_of as paths_of
from nicheload.jobs.job import running as running
from nicheload.options.shared import RunOptions as RunOptions
from nicheload.options.shared import StudyOptions as StudyOptions
from nicheload.options.shared import TableOptions as TableOptions
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import Study
from nicheload.released.calls import CALL


def command_line(provenance: Provenance) -> list[str]:
    call = CALL.get()()
    if call.lacking:
        provenance.details["unrepeatable"] = f"the Python value of {', '.join(call.lacking)}"
    return call.arguments


def deliver(chunks: Sequence[pd.DataFrame], provenance: Provenance, options: Mapping[str, Any]) -> pd.DataFrame:
    words = command_line(provenance) if options.get("output") else []
    return as_table(list(chunks), provenance, options, words)


def run_study(
    study: Study,
    step: Any,
    sites: Any,
    options: Mapping[str, Any],
    provenance: Provenance | None = None,
    watch: Callable[[Chunks], Chunks] = iter,
) -> pd.DataFrame:
    chunks = list(watch(study.run(step, **running(options, step.chunk_size))))
    results = deliver(chunks, provenance or Provenance.of(study), options)
    return like_the_sites(results, sites, bool(study.source.geometry_type))
