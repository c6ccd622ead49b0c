"""How a file will be read."""

from typing import Unpack

from nicheload.analysis.inspection import Inspection
from nicheload.api.signatures import function_of
from nicheload.io.columns.table import TableLike
from nicheload.jobs.calls import Call
from nicheload.options.starting import InspectOptions
from nicheload.pipeline.model import KnowledgeBaseLike


@function_of("inspect")
def inspect(
    table: TableLike, kind: str | None = None, kb: KnowledgeBaseLike = None, **options: Unpack[InspectOptions]
) -> Inspection:
    """How a table, map or raster will be read, before anything is computed.

    Returns
    -------
    Inspection
        It prints as a report. `facts` is a dict; `columns` and `bad_cells` (the first 1,000) are DataFrames.

    Examples
    --------
    >>> import pandas as pd, nicheload
    >>> sites = pd.DataFrame({"pH-Wert": [4.2], "Bodentiefe (cm)": [60], "Revier": ["Nord"]})
    >>> nicheload.inspect(sites).columns["meaning"].tolist()
    ['ph', 'soil_depth_m', 'passed through']
    """
    return Call.of("inspect", {"table": table, "kind": kind, "kb": kb, **options}).open()
