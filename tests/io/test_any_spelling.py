"""One site table, written in random ordinary ways, gives the clean result or a refusal, never another number."""

import csv
import random

import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import File
from tests.support import GIVEN_LIMITS, LOADS, site

TABLES = 50
RESULTS = [*LOADS, "ex_nut_n_kg", "ex_acid_eq"]
CLEAN = pd.concat(
    [
        site(**GIVEN_LIMITS, stones_pct=12.5),
        site(**GIVEN_LIMITS, stones_pct=None, site_id="b", seepage_mm=1250, precipitation_mm=2100, n_dep_kg=31.25),
        site(**GIVEN_LIMITS, stones_pct=40, site_id="c", soil_depth_m=0.45, bc_dep_eq=1125, temperature_c=-0.5),
    ],
    ignore_index=True,
)
# Per column: headers, and units with what one of ours is in them. The factors are worked out apart from the product.
WATER = {"mm": 1, "mm/a": 1, "l/m²": 1, "m": 0.001, "m³/ha/a": 10, "cm yr-1": 0.1}
WAYS = {
    "n_dep_kg": (
        ["N dep", "N-Eintrag", "Stickstoffdeposition"],
        {"kg N/ha/a": 1, "kg ha-1 yr-1": 1, "kg NH3-N/(ha*a)": 1, "g N m-2 a-1": 0.1, "mgN/m2": 100,
         "eq/ha/a": 1000 / 14, "kmol/ha/a": 1 / 14, "kg NH3/ha/a": 17.031 / 14.007, "kg NO3/ha": 62.004 / 14.007},
    ),
    "s_dep_kg": (
        ["S dep", "Schwefeleintrag"],
        {"kg S/ha/a": 1, "keq/ha/a": 1 / 16, "mol/ha/a": 1000 / 32, "kg SO4/ha/a": 96.056 / 32.06,
         "kg SO₂ ha⁻¹ a⁻¹": 64.058 / 32.06, "mg S/m²/d": 100 / 365.25},
    ),
    "bc_dep_eq": (["Bc dep", "Baseneintrag"], {"eq/ha/a": 1, "keq ha-1 a-1": 0.001, "mmolc/m²/a": 0.1}),
    "seepage_mm": (["seepage", "Sickerwasser"], WATER),
    "precipitation_mm": (["precipitation", "Niederschlag"], WATER),
    "soil_depth_m": (["soil depth", "Gründigkeit"], {"m": 1, "dm": 10, "cm": 100}),
    "stones_pct": (["stones", "Skelett"], {"%": 1, "Vol.-%": 1, "fraction": 0.01, "‰": 10}),
    "temperature_c": (["temperature", "Temperatur"], {"°C": 1, "degC": 1}),
    "n_crit_mg_l": (["n_crit"], {"mg N/l": 1, "g/m³": 1, "mg NO3/l": 62.004 / 14.007, "µmol/l": 1000 / 14}),
}  # fmt: skip
# No factor converts these, so a table that has one must not give numbers.
UNFIT = {"n_dep_kg": "µg/m³", "s_dep_kg": "lb/acre", "bc_dep_eq": "kg/ha/a", "seepage_mm": "mm/d", "temperature_c": "K"}
SEPARATORS = {"csv": ",;\t", "tsv": "\t", "txt": ";\t"}


def written_number(value, decimal, grouped):
    text = f"{float(f'{value:.9g}'):{',' * grouped}}".removesuffix(".0")
    return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text


def written_column(rng, name, has_unit_row, as_text):
    """The header, the entry of the unit row, the cells, and what --column says."""
    values = [None if pd.isna(value) else value for value in CLEAN[name]]
    if name not in WAYS:
        cells = [as_text(v) if isinstance(v, float) else v for v in values]
        return rng.choice([name, name.upper(), name.replace("_", " ")]), "", cells, {}
    headers, units = WAYS[name]
    unit, factor = rng.choice(list(units.items()))
    if name in UNFIT and rng.random() < 0.02:
        unit, factor = UNFIT[name], 0.5
    is_mapped = rng.random() < 0.3
    header = f"Wert {name[:2].strip('_')}{len(name)}x" if is_mapped else rng.choice(headers)
    place = "row" if has_unit_row else rng.choice(["{} ({})", "{} [{}]", "{} in {}", "{} {}", "cell"])
    cells = [None if value is None else as_text(value * factor) for value in values]
    if place == "cell":
        cells = [None if cell is None else f"{cell} {unit}" for cell in cells]
    elif place != "row":
        header = place.format(header, unit)
    return header, unit if place == "row" else "", cells, {header: name} if is_mapped else {}


def written_table(rng, folder):
    suffix = rng.choice([*SEPARATORS, "csv", "xlsx", "parquet", "json"])
    path, is_grid = folder / f"sites.{suffix}", suffix not in ("parquet", "json")
    separator = rng.choice(SEPARATORS.get(suffix, ","))
    decimal, grouped = "." if separator == "," else rng.choice(".,"), rng.random() < 0.2
    as_text = (lambda value: written_number(value, decimal, grouped)) if suffix in SEPARATORS else float
    has_unit_row = is_grid and rng.random() < 0.3
    columns = [written_column(rng, name, has_unit_row, as_text) for name in rng.sample(list(CLEAN), CLEAN.shape[1])]
    columns.insert(rng.randrange(len(columns)), ("Bemerkung", "", ["3 m; steil", None, "a, b"], {}))
    headers, units, cells, renames = zip(*columns, strict=True)
    gap = rng.choice(["", "NA", "-", "k.A.", "-9999"])
    rows = [[gap if cell is None else cell for cell in row] for row in zip(*cells, strict=True)]
    rows = [*rng.choice([[], [["Standorte, Stand 2024"], []]]), headers, *[units] * has_unit_row, *rows]
    if not is_grid:
        frame = pd.DataFrame(dict(zip(headers, cells, strict=True)))
        frame.to_parquet(path) if suffix == "parquet" else frame.to_json(path, orient="records")
    elif suffix == "xlsx":
        pd.DataFrame([[*row, *[None] * (len(headers) - len(row))] for row in rows]).to_excel(
            path, header=False, index=False
        )
    else:
        with path.open("w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as stream:
            csv.writer(stream, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    return File(path, columns={theirs: ours for rename in renames for theirs, ours in rename.items()})


@pytest.mark.slow
def test_the_clean_result_or_a_refusal(tmp_path):
    clean, whole = nicheload.assess(CLEAN)[RESULTS], 0
    assert clean.notna().all().all()
    for seed in range(TABLES):
        try:
            found = nicheload.assess(written_table(random.Random(seed), tmp_path))
        except NicheloadError:
            continue
        refused = found["problems"] != ""
        assert len(found) == len(clean) and found.loc[refused, RESULTS].isna().all().all(), seed
        assert found.loc[~refused, RESULTS].to_numpy() == pytest.approx(clean[~refused].to_numpy(), rel=1e-5), seed
        whole += not refused.any()
    # Refusing everything would be safe too.
    assert whole >= 0.75 * TABLES
