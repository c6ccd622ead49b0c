"""Files: reports, tables, the template and the demo, and a run repeated from its record."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from nicheload.api.signatures import function_of
from nicheload.errors import NicheloadError, joined, warn
from nicheload.io.columns.table import TableLike
from nicheload.io.files.atomic import staged
from nicheload.io.write import write_chunks
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.jobs.rerun import Rerun
from nicheload.options.assessment import ReportOptions, RerunOptions
from nicheload.options.shared import PathLike
from nicheload.options.starting import DemoOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.report.workbooks.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@function_of("report")
def write_report(
    sites: TableLike | None,
    path: PathLike | None = None,
    profiles: TableLike | None = None,
    *,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[ReportOptions],
) -> dict[str, "Figure"]:
    """Write one HTML file to hand in or print, for one site, for many or for a region, with its run record.

    Returns
    -------
    dict
        The report's plots by name, as matplotlib figures.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.write_report(site, "bericht.html", language="de")  # doctest: +SKIP
    """
    return collect(
        Call.of("report", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, "path": path, **options})
    ).figures


def write_table(table: pd.DataFrame, path: PathLike, german: bool = False, language: str = "en") -> None:
    """Write results as the commands do: whole or not at all, and with text kept as text.

    Parameters
    ----------
    table : DataFrame
        Any table. Its values are written as they are, in their columns' units.
    path : path
        CSV, TSV, XLSX, Parquet or JSON, by extension.
    german : bool
        Write CSV for German Excel: semicolons and decimal commas.
    language : {"en", "de"}
        Of the headers and codes in CSV and workbooks. German CSV is always that for German Excel.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.write_table(nicheload.limits(), "grenzwerte.csv", german=True)  # doctest: +SKIP
    """
    if getattr(table, "active_geometry_name", None) and Path(path).suffix.lower() in (".gpkg", ".shp", ".geojson"):
        raise NicheloadError("a GeoDataFrame writes its own maps: use its to_file method")
    with staged(Path(path)) as staging:
        write_chunks([pd.DataFrame(table)], staging, german, language=language, summarise=summarise)


@function_of("template")
def template(
    profiles: bool = False, *, output: PathLike | None = None, german: bool = False, language: str = "en"
) -> pd.DataFrame:
    """An input table to fill in: a row of units, and for sites one example row.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.template()["seepage_mm"].tolist()
    ['[mm/a]', 400]
    """
    return Call.of("template", {"profiles": profiles, "output": output, "german": german, "language": language}).open()


@function_of("demo")
def demo(folder: PathLike = "nicheload-demo", **options: Unpack[DemoOptions]) -> pd.DataFrame:
    """The main job on the shipped example, and a made-up permit case with its German report.

    Returns
    -------
    DataFrame
        The result of `assess`, in its units.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.demo("nicheload-demo")[["site_id", "cl_nut_n_kg"]]  # doctest: +SKIP
    """
    return collect(Call.of("demo", {"folder": folder, **options}))


@function_of("rerun")
def rerun(record: PathLike, **options: Unpack[RerunOptions]) -> pd.DataFrame:
    """Repeat a run from its record, and warn of what has changed since.

    Returns
    -------
    DataFrame
        The new result in the units of the first; empty for a report. ``attrs["changes"]`` lists what has changed,
        and ``attrs["moved"]`` the columns whose results moved, or None if the first result could not be compared.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.rerun("results.xlsx.run.json").attrs["changes"]  # doctest: +SKIP
    []
    """
    repeat = Rerun(Call.of("rerun", {"record": record, **options}).options)
    found = repeat.run(collect, always_writing=False)
    results = found if isinstance(found, pd.DataFrame) else pd.DataFrame()
    results.attrs |= {"changes": repeat.changes, "moved": None if repeat.moves.gap else repeat.moves.moved}
    if options.get("strict") and repeat.changes:
        raise NicheloadError("{0}: {1}", record, joined("; ", repeat.changes))
    for change in repeat.changes:
        warn("{0}: {1}", record, change)
    if repeat.moves.moved:
        warn("{0}: results have moved: {1}", record, joined("; ", repeat.moves.moved))
    return results
