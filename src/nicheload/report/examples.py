"""The shipped example, and the table to fill in."""

import os
from pathlib import Path

import pandas as pd

from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError
from nicheload.io.files.atomic import staged
from nicheload.io.write import write_chunks
from nicheload.report.workbooks.template import in_language, write_book
from nicheload.text.catalogue import translator
from nicheload_knowledge import FOLDER

EXAMPLE = FOLDER / "example"
# The columns of the template, with a made-up beech wood to show how they are filled in.
_ESSENTIAL = {
    "site_id": "example", "land_use": "311", "temperature_c": 7.5, "vegetation_period_d": 150, "seepage_mm": 400,
    "texture": "Sl4", "soil_depth_m": 0.9, "parent_class": "acidic", "n_dep_kg": 18, "s_dep_kg": 4, "bc_dep_eq": 150,
    "ph": 3.9, "base_saturation_pct": 15, "cn_ratio": 20,
}  # fmt: skip
_SITE = _ESSENTIAL | {
    "natura2000": None, "soil_type": None, "precipitation_mm": 950, "harvest_share": None,
    "community": None, "wetness_pct": None, "continentality": None, "water_balance_mm": None,
    "genesis": "V", "drainage": "good", "profile_id": None, "area_ha": 12,
}  # fmt: skip
_HORIZON = dict.fromkeys(
    ("profile_id", "top_cm", "bottom_cm", "horizon", "texture", "stones_pct", "humus_class", "carbonate_class", "ph")
)


def copy_example(folder: Path) -> tuple[Path, Path]:
    """Put the example files into the folder; returns the sites and the profiles."""
    files = {folder / path.name: path.read_bytes() for path in EXAMPLE.iterdir()}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise NicheloadError("{0}: differs from the example and would be overwritten; name another folder", path)
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    return folder / "sites.csv", folder / "profiles.csv"


def template(profiles: bool = False) -> pd.DataFrame:
    """A row of units, and for sites one example row."""
    columns = _HORIZON if profiles else _SITE
    units = {name: f"[{VARIABLES[name].unit}]" if VARIABLES[name].unit else None for name in columns}
    return pd.DataFrame([units] if profiles else [units, _SITE], dtype=object)


def write_template(
    path: str | os.PathLike[str], profiles: bool = False, german: bool = False, language: str = "en"
) -> None:
    """A workbook also has a sheet for profiles, drop-down lists and a sheet that explains all columns."""
    path = Path(path)
    translator(language)
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise NicheloadError("{0}: a template is a .xlsx, .csv or .tsv file", path)
    if path.exists():
        raise NicheloadError("{0}: exists, and may be filled in already; name a new file", path)
    with staged(path) as staging:
        if path.suffix.lower() == ".xlsx":
            write_book(staging, template(), template(profiles=True), _ESSENTIAL, language)
        else:
            german = german or language == "de"
            table = in_language(template(profiles), language)
            text = table.map(lambda v: str(v).replace(".", "," if german else "."), na_action="ignore")
            write_chunks([text.astype("str")], staging, german)
