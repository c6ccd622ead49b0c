"""How a file will be read."""

from typing import Unpack

from nicheload.analysis import inspection
from nicheload.analysis.inspection import Inspection
from nicheload.api.calls import public
from nicheload.io.columns.table import TableLike
from nicheload.pipeline.model import KnowledgeBaseLike, open_kb
from nicheload.pipeline.opening import ReadingOptions, main_table


@public("inspect")
def inspect(
    table: TableLike,
    kind: str | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    revision: int | None = None,
    crs: str | None = None,
    **options: Unpack[ReadingOptions],
) -> Inspection:
    """How a table, map or raster will be read, before anything is computed.

    Parameters
    ----------
    table : DataFrame or path
        Any input.
    kind : str
        "sites", "profiles", "releves", "deposition" or "weather". By default it is told from the columns.
    kb : KnowledgeBase or path
        The knowledge base, for its factors and plant names. By default the model-labelled starter.
    revision : int
        Use the knowledge base as it was at this revision.
    crs : str
        The reference system of a map or raster that states none: "EPSG:25832".
    **options
        The options of the command, under the same names: see `ReadingOptions`.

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
    return inspection.inspect(main_table(table, options), open_kb(kb, revision), kind, crs)
