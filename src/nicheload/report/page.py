"""A report as one HTML file that needs nothing else."""

import base64
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, unknown
from nicheload.pipeline.model import Model
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import assess_step
from nicheload.pipeline.study import Study
from nicheload.report import plots
from nicheload.report.carbon import carbon_content
from nicheload.report.content import Content, overview_content, site_content
from nicheload.report.empirical import range_text
from nicheload.report.explaining import KINDS, ORIGINS, explain_site, find_site, shown
from nicheload.report.glance import fit_in_words
from nicheload.report.pruning import for_folding
from nicheload.text.catalogue import translator

TEMPLATES = Path(__file__).parent / "templates"


def share_text(share: float, decimals: int = 1) -> str:
    """A share in per cent. It reads as none or all only if it is.

    >>> share_text(12.34), share_text(0.01), share_text(99.7, 0), share_text(100, 0)
    ('12.3', '<0.1', '>99', '100')
    """
    least, rounded = 10**-decimals, round(share, decimals)
    if rounded == 0 and share > 0:
        return f"<{least:.{decimals}f}"
    if rounded == 100 and round(share, 9) < 100:
        return f">{100 - least:.{decimals}f}"
    return "" if pd.isna(share) else f"{share:.{decimals}f}"


def area_text(area: float, language: str = "en") -> str:
    """
    >>> area_text(1234567.8), area_text(1234.2, "de"), area_text(2.5, "de"), area_text(0.001), area_text(0)
    ('1,234,568', '1.234', '2,5', '0.001', '0')
    """
    text = f"{area:,.0f}" if area >= 10 else f"{area:.2g}"
    return text.translate(str.maketrans(".,", ",.")) if language == "de" else text


def template(name: str, language: str) -> jinja2.Template:
    """A page of a report. The parts that pages share are compiled once."""
    return _shared_environment(language).get_template(name)


@cache
def _shared_environment(language: str) -> jinja2.Environment:
    return environment(language)


def environment(language: str = "en", *folders: Path) -> jinja2.Environment:
    """Everything that a template prints is escaped."""
    loader = jinja2.FileSystemLoader([*folders, TEMPLATES])
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)

    def number(value: Any, decimals: int | None = None) -> str:
        text = shown(value) if decimals is None or pd.isna(value) else f"{value:.{decimals}f}"
        return text.replace(".", ",") if language == "de" and isinstance(value, float) else text

    def empirical_range(row: Any) -> str:
        text = range_text(row["cl_emp_min_kg"], row["cl_emp_max_kg"])
        return text.replace(".", ",") if language == "de" else text

    def label(name: str) -> str:
        return VARIABLES[name].title(language) if name in VARIABLES else name

    pages.filters.update(number=number, label=label, unit=lambda name: getattr(VARIABLES.get(name), "unit", ""))
    pages.filters["empirical_range"] = empirical_range
    pages.filters["excess"] = lambda amount: number(amount, 1) if amount >= 0.05 else f"<{number(0.1, 1)}"
    pages.filters.update(for_folding=for_folding, fit_in_words=fit_in_words)
    pages.filters["area"] = lambda area: area_text(area, language)
    pages.filters["share"] = lambda share: share_text(share).replace(".", "," if language == "de" else ".")
    pages.filters["word"] = lambda code, name: "" if pd.isna(code) else VARIABLES[name].word(code, language)
    pages.tests["known"] = lambda value: not isinstance(value, jinja2.Undefined) and not pd.isna(value)
    pages.globals.update(_=translator(language), language=language, KINDS=KINDS, ORIGINS=ORIGINS)
    return pages


def content_of(study: Study, site: str | int | None = None, carbon: bool = False, **running: Any) -> Content:
    """One site's report if `site` is named or the table has no other; else that of all."""
    is_single = site is not None or next(study.chunks(2 * study.rows_per_site)).size == 1
    if carbon:
        return carbon_content(study, site, is_single, **running)
    if is_single:
        return site_content(explain_site(study.model, *find_site(study, site)))
    return overview_content(study.run(assess_step(study), **running), study.model.language, study.source.crs)


def embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plots.rendered(figure)).decode()


def as_html(content: Content, model: Model, record: Mapping[str, Any]) -> str:
    images = {name: embedded(figure) for name, figure in content.figures.items()}
    page = template(content.template, model.language)
    return page.render(**content.values, images=images, model=model, record=record)


class Illustrated(Protocol):
    @property
    def figures(self) -> Mapping[str, Figure]: ...


def check_plot_format(format: str) -> None:
    if format not in ("png", "svg"):
        raise NicheloadError(unknown("plot format", format, ("png", "svg")))


def save_plots(content: Illustrated, folder: str | os.PathLike[str], format: str = "png") -> None:
    Path(folder).mkdir(exist_ok=True)
    for name, figure in content.figures.items():
        plots.save(figure, Path(folder) / f"{name}.{format}")


def write_page(
    study: Study,
    target: Path,
    provenance: Provenance,
    arguments: list[str],
    site: str | int | None = None,
    plot_folder: str | os.PathLike[str] | None = None,
    plot_format: str = "png",
    carbon: bool = False,
    **running: Any,
) -> Content:
    """The report with its run record, and perhaps its plots as files. `arguments` is the command line."""
    if target.suffix.lower() == ".docx":
        raise NicheloadError("{0}: only a permit report can be a .docx file; this one is .html", target)
    check_plot_format(plot_format)
    with provenance.writing(target, arguments) as staging:
        content = content_of(study, site, carbon, **running)
        staging.write_text(as_html(content, study.model, provenance.record(arguments)), encoding="utf-8")
        if plot_folder:
            save_plots(content, plot_folder, plot_format)
    return content
