"""The shipped example, and the table to fill in."""

import os
from pathlib import Path

import pandas as pd

from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError
from nicheload.io.files.atomic import staged
from nicheload.io.sheets import workbook
from nicheload.io.sheets.choice import HELP_SHEET
from nicheload.io.write import write_chunks
from nicheload.report.reference import variable_table
from nicheload_knowledge import FOLDER

EXAMPLE = FOLDER / "example"
# The columns of the template, with a made-up beech wood to show how they are filled in.
_SITE = {
    "site_id": "example", "area_ha": 12, "land_use": "311", "community": None, "ph": 3.9,
    "base_saturation_pct": 15, "cn_ratio": 20, "wetness_pct": None, "continentality": None,
    "vegetation_period_d": 150, "water_balance_mm": None, "temperature_c": 7.5, "precipitation_mm": 950,
    "seepage_mm": 400, "profile_id": None, "texture": "Sl4", "soil_depth_m": 0.9, "genesis": "V",
    "parent_class": "acidic", "drainage": "good", "n_dep_kg": 18, "s_dep_kg": 4, "bc_dep_eq": 150,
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


def write_template(path: str | os.PathLike[str], profiles: bool = False, german: bool = False) -> None:
    """A workbook also has a sheet for profiles, drop-down lists and a sheet that explains all columns."""
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise NicheloadError("{0}: a template is a .xlsx, .csv or .tsv file", path)
    if path.exists():
        raise NicheloadError("{0}: exists, and may be filled in already; name a new file", path)
    with staged(path) as staging:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(staging)
        else:
            text = template(profiles).map(lambda v: str(v).replace(".", "," if german else "."), na_action="ignore")
            write_chunks([text.astype("str")], staging, german)


def _write_workbook(path: Path) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book, help_rows = workbook.new_workbook(), variable_table()
    help_rows = help_rows[help_rows["group"] != "report"]
    for title, table in (("sites", template()), ("profiles", template(profiles=True)), (HELP_SHEET, help_rows)):
        sheet = workbook.add_sheet(book, title, table.columns)
        for position, name in enumerate(table.columns, 1):
            if name in VARIABLES and VARIABLES[name].choices:
                choices = DataValidation(
                    type="list", formula1=f'"{",".join(VARIABLES[name].choices)}"', allow_blank=True
                )
                choices.add(f"{get_column_letter(position)}3:{get_column_letter(position)}5000")
                sheet.data_validations.append(choices)
            if name in VARIABLES and VARIABLES[name].method:
                # Excel shows this beside any cell of the column that is selected.
                method = f"{VARIABLES[name].method}\n{VARIABLES[name].method_de}"
                hint = DataValidation(promptTitle=name, prompt=method, showInputMessage=True)
                hint.add(f"{get_column_letter(position)}1:{get_column_letter(position)}5000")
                sheet.data_validations.append(hint)
        for row in table.itertuples(index=False):
            workbook.append_row(sheet, row)
    book.save(path)
