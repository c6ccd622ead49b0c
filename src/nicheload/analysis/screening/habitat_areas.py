"""The results of the permit test, added up per habitat type."""

from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import Message, joined, warn
from nicheload.extras import require
from nicheload.io.columns.table import GEOMETRY
from nicheload.io.geo.areas import polygon_hectares
from nicheload.io.geo.crs import is_local
from nicheload.io.geo.outlines import mended
from nicheload.kb.names.mapped_types import read_cell

_AREAS = ("area_ha", "area_above_cut_off_ha", "area_affected_ha")
# From best to worst. A row that lacks a verdict or a part of the raster keeps its type from being cleared.
_VERDICTS = ("not_significant", None, "needs_assessment")
_SCREENINGS = ("screening", "screening_acid")
# Of the smaller polygon. Less is a slip of digitising.
_SLIVER = 1e-4


def by_habitat(results: pd.DataFrame, crs: str | None = None) -> pd.DataFrame:
    """One row per habitat type of `screen`'s results, and per year or scenario. `crs` is that of their geometry."""
    areas = HabitatAreas(crs or getattr(results, "crs", None))
    areas.add(results)
    return areas.table()


class HabitatAreas:
    """Adds up results chunk by chunk."""

    def __init__(self, crs: Any) -> None:
        self._crs = crs
        self._keys: list[str] = []
        self._spellings: dict[str, str] = {}
        self._sums: list[pd.DataFrame] = []
        self._polygons: list[pd.DataFrame] = []

    def add(self, results: pd.DataFrame) -> None:
        habitat = "natura2000" if "natura2000" in results else "eunis"
        self._keys = [name for name in ("year", "scenario") if name in results] + [habitat]
        keys = {name: results[name].array for name in self._keys[:-1]} | {habitat: self._types(results[habitat])}

        def numbers(name: str) -> Any:
            return results[name].to_numpy(float, na_value=np.nan) if name in results else np.full(len(results), np.nan)

        verdicts = {
            name: np.select([results[name] == word for word in _VERDICTS[::2]], [0, 2], 1)
            for name in _SCREENINGS
            if name in results
        }
        uncovered = np.where(verdicts["screening"] == 1, 1, np.nan_to_num(1 - numbers("project_cover_pct") / 100))
        verdicts = {name: np.maximum(rank, uncovered > 0) for name, rank in verdicts.items()}
        rows = pd.DataFrame(keys | {"polygons": 1} | {name: numbers(name) for name in _AREAS})
        rows["area_unscreened_ha"] = uncovered * rows["area_ha"]
        rows["gaps"] = rows["area_affected_ha"].isna() | (uncovered > 0)
        rows = rows.assign(project_max_n_kg=numbers("project_n_kg"), **verdicts)
        self._sums.append(self._summed(self._by_shares(rows, results[habitat])))
        if self._crs and GEOMETRY in results and results[GEOMETRY].dtype.name == "geometry":
            names = results["site_id"].array if "site_id" in results else [f"row {row}" for row in results.index]
            shapes = mended(results[GEOMETRY].array)
            polygons = pd.DataFrame(keys | {"name": names, "shape": shapes, "area_ha": numbers("area_ha")})
            self._polygons.append(polygons[require("shapely", "geo").area(shapes) > 0])

    def _by_shares(self, rows: pd.DataFrame, written: pd.Series) -> pd.DataFrame:
        """A complex that states the share of each type counts for each by that share, with the verdict of the whole."""
        codes, texts = pd.factorize(written)
        parts = [rows.copy()]
        for code, cell in enumerate(map(read_cell, map(str, texts))):
            if len(cell.types) > 1 and len(cell.shares) == len(cell.types) and sum(cell.shares.values()) <= 100.5:
                own = rows[codes == code]
                parts[0] = parts[0].drop(own.index)
                for name, share in cell.shares.items():
                    areas = {area: own[area] * share / 100 for area in (*_AREAS, "area_unscreened_ha")}
                    parts.append(own.assign(**areas, **{self._keys[-1]: self._spellings.setdefault(name, name)}))
        return pd.concat(parts) if len(parts) > 1 else rows

    def _types(self, written: pd.Series) -> Any:
        """91E0* and LRT 91e0 Auwald are one type, shown as it was first written."""
        codes, texts = pd.factorize(written)
        plain = (" ".join(sorted(read_cell(str(text)).types)) or str(text).upper().strip() for text in texts)
        shown = [self._spellings.setdefault(code, str(text)) for code, text in zip(plain, texts, strict=True)]
        return pd.array([*shown, None], dtype="str")[codes]

    def _summed(self, rows: pd.DataFrame) -> pd.DataFrame:
        groups = rows.groupby(self._keys, dropna=False, observed=True)
        highest = [name for name in ("project_max_n_kg", *_SCREENINGS) if name in rows]
        sums = groups[["polygons", *_AREAS, "area_unscreened_ha", "gaps"]].sum(min_count=1)
        return pd.concat([sums, groups[highest].max()], axis=1).reset_index()

    def table(self) -> pd.DataFrame:
        table = self._summed(pd.concat(self._sums))
        gaps = table.pop("gaps") > 0
        for name in _AREAS[1:]:
            # Nothing found in a part is not nothing in the whole.
            table[name] = table[name].mask(gaps & (table[name] == 0))
        if self._polygons:
            doubled = self._doubled(pd.concat(self._polygons, ignore_index=True))
            found = [doubled.get(_key(row), 0.0) for row in table[self._keys].itertuples(index=False)]
            table.insert(table.columns.get_loc("project_max_n_kg"), "area_overlap_ha", found)
        for name in table.columns.intersection(list(_SCREENINGS)):
            table[name] = pd.array([_VERDICTS[rank] for rank in table[name]], dtype="str")
        return table.round({name: 8 for name in table if name.endswith("_ha")})

    def _doubled(self, polygons: pd.DataFrame) -> dict[tuple[str, ...], float]:
        """Per row of the table, the hectares that its sums count more than once. Warns of any overlap."""
        shapely, doubled = require("shapely", "geo"), {}
        pairs: dict[tuple[str, str], None] = {}
        periods = polygons.groupby(self._keys[:-1], dropna=False, observed=True) if self._keys[1:] else [((), polygons)]
        for _, period in periods:
            shapes, names = period["shape"].to_numpy(), period["name"].to_numpy()
            one, other = _overlapping(shapes)
            pairs |= dict.fromkeys(zip(names[one], names[other], strict=True))
            involved = period.iloc[np.union1d(one, other)]
            for key, same in involved.groupby(self._keys, dropna=False, observed=True):
                shapes = [shapely.union_all(same["shape"].to_numpy()), *same["shape"]]
                if is_local(self._crs):
                    # Only the map's own areas tell its scale.
                    hectares = shapely.area(shapes) * same["area_ha"].sum(skipna=False) / shapely.area(shapes[1:]).sum()
                else:
                    hectares = polygon_hectares(shapes, self._crs)
                doubled[_key(key)] = np.maximum(round(hectares[1:].sum() - hectares[0], 6), 0.0)
        if pairs:
            listed = joined(", ", (Message("{0} and {1}", str(one), str(other)) for one, other in list(pairs)[:3]))
            if len(pairs) > 3:
                listed = Message("{0}, and {1:,} more pairs", listed, len(pairs) - 3)
            warn(
                "polygons overlap ({0}), and each counts in full; area_overlap_ha is the area that a habitat type "
                "counts more than once",
                listed,
            )
        return doubled


def _key(values: Any) -> tuple[str, ...]:
    return tuple("" if pd.isna(value) else str(value) for value in values)


def _overlapping(shapes: Any) -> tuple[Any, Any]:
    shapely = require("shapely", "geo")
    one, other = shapely.STRtree(shapes).query(shapes)
    bounds, areas = shapely.bounds(shapes), shapely.area(shapes)
    least = _SLIVER * np.minimum(areas[one], areas[other])
    # Common ground lies in both boxes, which rules out most neighbours cheaply.
    sides = np.minimum(bounds[one, 2:], bounds[other, 2:]) - np.maximum(bounds[one, :2], bounds[other, :2])
    near = (one < other) & (sides.prod(axis=1) > least)
    one, other = one[near], other[near]
    real = shapely.area(shapely.intersection(shapes[one], shapes[other])) > least[near]
    order = np.lexsort((other[real], one[real]))
    return one[real][order], other[real][order]
