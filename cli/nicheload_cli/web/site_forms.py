"""From a form to the library's study: one site typed in, or uploaded files, with their options."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import pandas as pd
from fastapi.responses import Response

from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, unknown, warn
from nicheload.io.raster.sums import terms_of
from nicheload.jobs.calls import Call
from nicheload.jobs.job import Job
from nicheload.kb.state import KnowledgeBase
from nicheload.options.mappings import column_pairs, pairs
from nicheload.pipeline.method import DEFAULT_METHOD, method_names
from nicheload.pipeline.projects.group import split_label
from nicheload.pipeline.study import Study
from nicheload_cli.web import uploads
from nicheload_cli.web.workspace import Attempt, Workspace

SITE_FORM = {
    "Site": ("site_id", "natura2000", "land_use", "community", "only_country"),
    "Topsoil": ("ph", "base_saturation_pct", "cn_ratio", "wetness_pct"),
    "Climate": (
        "temperature_c", "precipitation_mm", "seepage_mm", "vegetation_period_d", "water_balance_mm", "altitude_m",
    ),
    "Soil": ("soil_type", "texture", "soil_depth_m", "drainage", "genesis", "parent_class"),
    "Water": ("groundwater_depth_m", "flooding", "coastal"),
    "Deposition": ("bc_dep_eq", "n_dep_kg", "s_dep_kg"),
    "Project": ("project_n_kg", "project_s_kg", "other_projects_n_kg", "area_ha"),
}  # fmt: skip
_NEEDED = ("temperature_c", "seepage_mm", "vegetation_period_d", "texture", "soil_depth_m", "bc_dep_eq")
# With an upload, each of these is a constant for all rows without a value of their own.
CONSTANTS = ("project_n_kg", "project_s_kg", "other_projects_n_kg", "n_dep_kg", "temperature_c", "precipitation_mm")
_RASTERS = {"project": "project_n_kg", "background": "n_dep_kg"}
_FILES = (
    "sites_file",
    "profiles_file",
    "project_file",
    "background_file",
    *(f"{kind}_file" for kind in uploads.OTHERS),
)


@dataclass(frozen=True)
class Inputs:
    """It keeps the knowledge base as it was, so that reports and explanations stay true to the results."""

    kb: KnowledgeBase
    typed: dict[str, str]
    files: dict[str, Path]

    @classmethod
    def of(cls, bench: Workspace, form: dict[str, Any], folder: Path) -> "Inputs":
        # A name only: a form must not make the server read a method file.
        if (method := form.get("method", DEFAULT_METHOD)) not in method_names():
            raise NicheloadError(unknown("method", method, method_names()))
        files = uploads.saved(folder, form, *_FILES) if form.get("action") == "upload" else {}
        if form.get("action") == "upload" and "sites_file" not in files:
            raise NicheloadError("Choose a table of sites to upload.")
        return cls(bench.model.kb, {name: text for name, text in form.items() if isinstance(text, str)}, files)

    @property
    def method(self) -> str:
        return self.typed.get("method", DEFAULT_METHOD)

    def job(self, command: str, language: str) -> Job:
        """The job of assess or screen."""
        values: dict[str, Any] = {
            "kb": self.kb,
            "method": self.method,
            "language": language,
            "estimate": "estimate" in self.typed,
        }
        if command == "screen":
            values["load"] = self._text("load") or None
        if not self.files:
            cells = self._filled(*(name for group in SITE_FORM.values() for name in group))
            return Call.of(command, values | {"sites": pd.DataFrame([cells or {"site_id": ""}])}).open()
        constants = [f"{name}={text}" for name, text in self._filled(*CONSTANTS).items()]
        rasters = {column: self._raster(kind) for kind, column in _RASTERS.items() if self._raster(kind)}
        rasters |= self._other_projects()
        values |= reading_options(self.typed) | {
            "sites": self.files["sites_file"],
            "profiles": self.files.get("profiles_file"),
            "fill": pairs([*_lines(self._text("fill")), *constants], "constant"),
            "crs": self._crs(),
            "raster": rasters,
        }
        job = Call.of(command, values).open()
        mapped = {split_label(key)[0] for key in rasters}
        mapped |= {f"{group.role}_s_kg" for group in job.study.permit_rasters.groups if group.has("s")}
        self._warn_of_overruled({*job.study.prepare.layout.variables}, mapped)
        return job

    def study(self, command: str, language: str) -> Study:
        """For explanations and reports, which go by the same sites and options as the job."""
        return cast(Study, self.job(command, language).study)

    def _other_projects(self) -> dict[str, str]:
        """Several are named after their files, with a number in front, as two files may have one name."""
        given = {kind: raster for kind in uploads.OTHERS if (raster := self._raster(kind))}
        if len(given) == 1:
            return {"other_projects_n_kg": given.popitem()[1]}
        return {
            f"other_projects_n_kg:({number}) {self.files[f'{kind}_file'].stem}": raster
            for number, (kind, raster) in enumerate(given.items(), 1)
        }

    def _warn_of_overruled(self, columns: set[str], rasters: set[str]) -> None:
        """Whoever fills in a field expects it to count."""
        for name, text in self._filled(*CONSTANTS).items():
            if name in columns | rasters:
                warn("{0}: the value {1} only fills in where neither the table nor a raster has one", name, text)

    def _text(self, name: str) -> str:
        return self.typed.get(name, "").strip()

    def _filled(self, *names: str) -> dict[str, str]:
        return {name: self._text(name) for name in names if self._text(name)}

    def _crs(self) -> str | None:
        # A code only: a definition may name files.
        code = re.fullmatch(r"(?:EPSG:? ?)?([0-9]{4,6})|", self._text("crs"), re.I)
        if code is None:
            raise NicheloadError("unknown CRS '{0}'; write it like EPSG:25832", self._text("crs"))
        return code[1] and f"EPSG:{code[1]}"

    def _raster(self, kind: str) -> str:
        path, band = self.files.get(f"{kind}_file"), self._text(f"{kind}_band").lstrip("#")
        # The only slash that is let through stands between the coordinates of an origin.
        band = re.sub(r"(origin=[\d.]+)/(?=\d)", r"\1 ", band)
        for system in re.findall(r"crs\s*=([^,]*)", band.casefold()):
            if not re.fullmatch(r"(epsg:)?[0-9]{4,6}", system.strip()):
                raise NicheloadError("unknown CRS '{0}'; write it like EPSG:25832", system)
        # A sum may add variables of the upload, but must not name a further file.
        if band and not (path and re.fullmatch(r"[\w =,.:+-]+", band) and len(terms_of(f"{path}#{band}")) == 1):
            raise NicheloadError("'{0}' names no band of an uploaded raster; write it like band=2", band)
        return f"{path}{band and f'#{band}'}" if path else ""


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def reading_options(typed: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {
        name: typed.get(name, "").strip() or None for name in ("sheet", "decimal", "cover_scale")
    }
    return options | {"column": column_pairs(_lines(typed.get("column", "")))}


def choices(bench: Workspace) -> dict[str, Any]:
    """What the fields of these forms offer."""
    method = bench.model.method
    table = method.tables["annex_habitats"]
    habitats = zip(table["natura2000"], table[f"name_{bench.language}"], strict=True)
    return {
        "VARIABLES": VARIABLES,
        "CONSTANTS": CONSTANTS,
        "OTHERS": uploads.OTHERS,
        "methods": method_names(),
        "loads": method.parameters["screening_load"].choices,
        "habitats": [(code, f"{code} {name}") for code, name in habitats if name],
    }


def form_page(bench: Workspace, template: str, attempt: Attempt | None = None) -> Response:
    return bench.page(template, attempt, groups=SITE_FORM, needed=_NEEDED, **choices(bench))
