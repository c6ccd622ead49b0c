"""A table of results as a file."""

import pandas as pd
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from nicheload.io.columns.table import Source
from nicheload.io.write import write_chunks
from nicheload.report.workbooks.summary import summarise
from nicheload_cli.web.workspace import Workspace

# Each with whether it is for German Excel.
_TABLES = {"results.xlsx": False, "results.csv": False, "results-german.csv": True}
_MAP = "results.gpkg"


def results_file(bench: Workspace, name: str, results: pd.DataFrame, source: Source | None = None) -> Response:
    if name not in _TABLES and not (name == _MAP and source and source.geometry_type):
        raise HTTPException(404, "There is no such download.")
    # The plain CSV is for programs, so it keeps our names and codes.
    german, language = _TABLES.get(name, False), "en" if name == "results.csv" else bench.language
    return bench.jobs.download(name, lambda path: write_chunks([results], path, german, source, language, summarise))
