"""Files: reports, tables, the template and the demo, and a run repeated from its record."""

import contextlib
import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from nicheload.api.assessment import assess
from nicheload.api.calls import FUNCTIONS, as_arguments, public
from nicheload.api.delivery import command_line, running
from nicheload.errors import NicheloadError, warn
from nicheload.io.columns.table import TableLike
from nicheload.io.files.atomic import staged
from nicheload.io.write import write_chunks
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, open_kb
from nicheload.pipeline.opening import PathLike, RunningOptions, SiteOptions, open_model, open_study
from nicheload.pipeline.record.differences import Moves
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.record.rerun import plan_repeat
from nicheload.pipeline.steps.screen import with_load
from nicheload.pipeline.study import CHUNK_ROWS
from nicheload.report import examples
from nicheload.report.permit.choices import check_choices

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReportOptions(SiteOptions, RunningOptions, total=False):
    pass


@public("report")
def write_report(
    sites: TableLike | None,
    path: PathLike | None = None,
    profiles: TableLike | None = None,
    *,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    output: PathLike = "report.html",
    site: str | int | None = None,
    plots: PathLike | None = None,
    plot_format: Literal["png", "svg"] = "png",
    permit: bool = False,
    project: float | str | None = None,
    others: float | str | None = None,
    load: Literal["lowest", "modelled", "empirical-low", "empirical-high"] | None = None,
    title: str | None = None,
    author: str | None = None,
    date: datetime.date | str | None = None,
    annex: bool = False,
    carbon: bool = False,
    **options: Unpack[ReportOptions],
) -> dict[str, "Figure"]:
    """Write one HTML file to hand in or print, for one site or for many, with its run record.

    Parameters
    ----------
    sites, profiles, kb, method
        As for `assess`.
    path, output : path
        The HTML file. A permit report may also be a .docx file.
    site : str
        Report on this site alone, in full.
    plots : path
        Also save the plots into this folder.
    plot_format : {"png", "svg"}
        Their format.
    permit : bool
        Report on the permit test of `screen`. A screening aid, not a legal finding.
    project, others, load
        With `permit`, as for `screen`: kg N per hectare and year, and the critical load to test against.
    title, author : str
        With `permit`: the project's name, and who prepared the report.
    date : date or str
        With `permit`: like "2026-11-03" or "03.11.2026". By default today.
    annex : bool
        With `permit`: add the derivation.
    carbon : bool
        Report on the results of `carbon` instead.
    **options
        The options of the command, under the same names: see `ReportOptions`.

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
    from nicheload.report import page

    check_choices(
        permit,
        site,
        carbon,
        project=project,
        others=others,
        load=load,
        title=title,
        author=author,
        date=date,
        annex=annex,
    )
    model = with_load(open_model(kb, method, options), load)
    study = open_study(sites, profiles, model, options, project_n_kg=project, other_projects_n_kg=others)
    provenance = Provenance.of(study)
    if permit:
        from nicheload.report.permit.writing import write_permit

        return write_permit(
            study, Path(path or output), provenance, command_line(provenance), title=title, author=author, date=date,
            annex=annex, plot_folder=plots, plot_format=plot_format, **running(options, CHUNK_ROWS),
        ).figures  # fmt: skip
    content = page.write_page(
        study, Path(path or output), provenance, command_line(provenance), site, plots, plot_format, carbon,
        **running(options, CHUNK_ROWS),
    )  # fmt: skip
    return content.figures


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
        write_chunks([pd.DataFrame(table)], staging, german, language=language)


@public("template")
def template(profiles: bool = False, *, output: PathLike | None = None, german: bool = False) -> pd.DataFrame:
    """An input table to fill in: a row of units, and for sites one example row.

    Parameters
    ----------
    profiles : bool
        The table of horizons instead of that of sites.
    output : path
        Also write it to a new .xlsx, .csv or .tsv file.
    german : bool
        Write CSV for German Excel.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.template()["seepage_mm"].tolist()
    ['[mm/a]', 400]
    """
    if output:
        examples.write_template(output, profiles, german)
    return examples.template(profiles)


@public("demo")
def demo(
    folder: PathLike = "nicheload-demo",
    *,
    output: PathLike | None = None,
    kb: KnowledgeBaseLike = None,
    revision: int | None = None,
) -> pd.DataFrame:
    """The main job on the shipped example, and a made-up permit case with its German report.

    Parameters
    ----------
    folder, output : path
        Where the inputs, results and report go.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    revision : int
        Use the knowledge base as it was at this revision.

    Returns
    -------
    DataFrame
        The result of `assess`, in its units.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.demo("nicheload-demo")[["site_id", "cl_nut_n_kg"]]  # doctest: +SKIP
    """
    from nicheload.report.permit import example

    home, opened = Path(output or folder), open_kb(kb, revision)
    sites, profiles = examples.copy_example(home)
    results = assess(sites, profiles, opened, output=home / "results.csv")
    write_report(sites, home / "report.html", profiles, kb=opened)
    habitats, rasters = example.write_case(home)
    write_report(
        habitats, home / example.REPORT, kb=opened, permit=True, title=example.TITLE, raster=rasters, estimate=True,
        language="de",
    )  # fmt: skip
    return results


@public("rerun")
def rerun(
    record: PathLike,
    *,
    output: PathLike | None = None,
    current: bool = False,
    strict: bool = False,
    moved: PathLike | None = None,
) -> pd.DataFrame:
    """Repeat a run from its record, and warn of what has changed since.

    Parameters
    ----------
    record : path
        A .run.json file, or the result beside it.
    output : path
        Also write the new result. A report is always written, by default to NAME.rerun.html.
    current : bool
        Use the knowledge base as it is now, and not at the recorded revision.
    strict : bool
        Raise NicheloadError if anything has changed.
    moved : path
        Write each result that moved to this table, with its value before and after.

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
    repeat = plan_repeat(Path(record), current)
    moves = Moves(repeat.first_result, Path(moved) if moved else None)
    command, arguments = repeat.arguments[0], as_arguments(repeat.arguments)
    # A record never makes its reader connect anywhere, or write anything but the one result.
    arguments = {name: value for name, value in arguments.items() if name not in _NOT_REPEATED}
    if output or command == "report":
        arguments["output"] = Path(output or repeat.usual_output).resolve()
    with contextlib.chdir(repeat.folder):
        found = FUNCTIONS[command](**_at_recorded_revisions(arguments, repeat.revisions))
    results = found if isinstance(found, pd.DataFrame) else pd.DataFrame()
    if isinstance(found, pd.DataFrame):
        list(moves.watching([found]))
    moves.write()
    results.attrs |= {"changes": repeat.changes, "moved": None if moves.gap else moves.moved}
    if strict and repeat.changes:
        raise NicheloadError("{0}: {1}", record, "; ".join(repeat.changes))
    for change in repeat.changes:
        warn("{0}: {1}", record, change)
    if moves.moved:
        warn("{0}: results have moved: {1}", record, "; ".join(moves.moved))
    return results


_NOT_REPEATED = ("output", "path", "plots", "affected", "by_habitat", "scheduler", "strict")


def _at_recorded_revisions(arguments: dict[str, Any], revisions: Mapping[str, int]) -> dict[str, Any]:
    def recorded(location: str) -> str:
        file = str(Path(location if Path(location).exists() else re.sub(r"@\d+$", "", location)))
        return f"{file}@{revisions[file]}" if file in revisions else location

    if "kb" not in arguments:
        return arguments
    kb = arguments["kb"]
    return arguments | {"kb": recorded(kb) if isinstance(kb, str) else list(map(recorded, kb))}
