"""Combination types of climate, land use and soil (2016, 2.2.4), each with its community and loads."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Labels, names_where
from nicheload.engine.notes import Notes
from nicheload.engine.variables import RECEPTORS, VARIABLES
from nicheload.errors import Column, NicheloadError, joined, warn
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Task, invalid_rows
from nicheload.pipeline.steps.assess import assess_step, assessment
from nicheload.pipeline.study import Study, collected

_CLIMATE = (
    "temperature_c", "precipitation_mm", "seepage_mm", "altitude_m",
    "continentality", "vegetation_period_d", "water_balance_mm",
)  # fmt: skip
_PLACE = ("site_id", "x", "y", "area_ha", "climate_type", "climate_region")
_MOST_TYPES = 2_000_000
# A value of these groups is the site's own. It must not stand for sites that do not give it.
_RESULTS, _FLUXES = ("assignment", "limit", "term", "load"), ("deposition", "ions", "project")


def _group(name: str) -> str:
    return "assignment" if name == "community" else VARIABLES[name].group if name in VARIABLES else "factor"


def _site_values(study: Study) -> pd.DataFrame:
    """The valid inputs of all sites, with their climate type. A site that needs a bad cell is kept apart."""
    task, parts = Task((), ("climate_type",)), []
    for sites in study.chunks():
        values = {name: column for name, column in sites.given.items() if name not in _PLACE}
        values["climate_type"] = study.model.solve(sites, task)["climate_type"]
        if study.model.method.estimating:
            values["land_use"] = study.model.solve(sites, Task((), ("land_use",)))["land_use"]
        values["area_ha"] = sites.given.get("area_ha", np.full(sites.size, np.nan))
        faulty = np.flatnonzero(np.broadcast_to(invalid_rows(list(sites.notes)), sites.size))
        reasons = np.full(sites.size, "", dtype=object)
        if len(faulty):
            solution = study.model.solve(sites.take(faulty), assessment(study.model))
            reasons[faulty] = np.where(solution.invalid, solution.table()["problems"], "")
            if spared := int((reasons[faulty] == "").sum()):
                warn("{0} sites have a bad cell that no result needs; assess names it in their flags", spared)
        parts.append(pd.DataFrame(values).assign(left_out=reasons))
    return collected(parts)


def _typical(sites: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Per group: numbers as means by area, and codes by the largest area."""
    group = sites.groupby(keys, dropna=False, sort=True).ngroup() if keys else pd.Series(0, sites.index)
    # A site without an area counts as an average one of its group.
    usual = sites["area_ha"].groupby(group).transform("mean")
    weight = sites["area_ha"].fillna(usual).where(usual > 0, 1.0)
    found = sites[keys].groupby(group).first()
    for name in columns:
        column = sites[name]
        if column.dtype.kind == "f" and name != "community_id":
            mean = (column * weight).groupby(group).sum(min_count=1) / weight.where(column.notna()).groupby(group).sum()
            found[name] = mean.round(6)
        else:
            areas = (
                weight.groupby([group, column]).sum().sort_values(kind="stable").index.to_frame(name=["group", name])
            )
            found[name] = areas.drop_duplicates("group", keep="last").set_index("group")[name]
    found["sites"], found["area_ha"] = group.value_counts(), sites["area_ha"].groupby(group).sum(min_count=1)
    return found.reset_index(drop=True)


def _found(sites: pd.DataFrame, keys: list[str], columns: list[str]) -> tuple[pd.DataFrame, Notes]:
    """The types that the sites have. Sites that differ in which of their own values they give are kept apart."""
    own = [name for name in columns if _group(name) in (*_RESULTS, *_FLUXES)]
    lacks = sites[["area_ha", *own]].isna()
    split = sites.assign(lacks=lacks.groupby(list(lacks)).ngroup())
    found, notes = _typical(split, [*keys, "lacks"], columns).drop(columns="lacks"), Notes()
    differing = _partly_given(found, keys, list(lacks)).take(found.groupby(keys, dropna=False).ngroup())
    notes.assume(differing.codes >= 0, "this type has several rows, as only some of its sites give {0}", differing)
    partial = _partly_given(split, [*keys, "lacks"], columns)
    notes.flag(partial.codes >= 0, "only some sites of this type give {0}; theirs stands for all", partial)
    return found, notes


def _partly_given(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> Labels:
    """Per group: the columns that some of its rows fill and others do not."""
    shares = rows[columns].notna().groupby(rows.groupby(keys, dropna=False).ngroup()).mean()
    return names_where({name: shares[name].between(0, 1, "neither").to_numpy() for name in columns}, len(shares))


def _cross(study: Study, sites: pd.DataFrame, soil: list[str], rest: list[str], found: pd.DataFrame) -> pd.DataFrame:
    """Every climate type, land use and soil. A climate type with no site gets the centre of its ranges."""
    types, fill = study.model.method.tables["climate_types"], study.prepare.fill or {}
    own = [name for name in rest if _group(name) in _RESULTS and sites[name].isna().any()]
    if own:
        warn("only some sites give {0}, so the cross does not use it", joined(", ", map(Column, own)))
    rest = [name for name in rest if name not in own]
    aloft = [n for n in rest if n in _CLIMATE or VARIABLES.get(n, VARIABLES["ph"]).group in ("deposition", "ions")]
    seen = _typical(sites, ["climate_type"], aloft).drop(columns=["sites", "area_ha"]).set_index("climate_type")
    centres = {
        "temperature_c": (types["t_min"] + types["t_max"]) / 2,
        "precipitation_mm": (types["p_min"] + types["p_max"]) / 2,
    }
    climates = seen.reindex(types["climate_type"]).combine_first(pd.DataFrame(centres, types["climate_type"]))
    climates = climates.reindex(types["climate_type"]).fillna({n: v for n, v in fill.items() if n in aloft})
    lacking = [name for name in ("seepage_mm", "vegetation_period_d") if name in aloft and climates[name].isna().any()]
    if lacking and not study.model.method.estimating:
        warn(
            "climate types without a site have no {0}, and so no loads; --fill gives them one",
            joined(" or ", map(Column, lacking)),
        )
    # Deposition does not belong to a climate, so the table's mean can stand in.
    climates = climates.fillna({n: round(sites[n].mean(), 6) for n in aloft if n not in _CLIMATE})
    ground = [name for name in rest if name not in (*aloft, "community", "community_id", "eunis", "vegetation_type")]
    soils = _typical(sites, soil, ground).drop(columns=["sites", "area_ha"])
    if study.prepare.profiles:
        unused = study.prepare.profiles.ids.difference(soils["profile_id"].dropna())
        extra = pd.DataFrame({"profile_id": unused.astype("str")}).assign(
            **{n: v for n, v in fill.items() if n in ground}
        )
        soils = pd.concat([soils, extra], ignore_index=True)
    uses = pd.DataFrame({"land_use": RECEPTORS})
    if len(soils) * len(uses) * len(climates) > _MOST_TYPES:
        raise NicheloadError("the full cross has more than {0:,} types; leave out --cross", _MOST_TYPES)
    cross = climates.rename_axis("climate_type").reset_index().merge(uses, how="cross").merge(soils, how="cross")
    keys = ["climate_type", "land_use", *soil]
    counts = found.groupby(keys, dropna=False)[["sites", "area_ha"]].sum(min_count=1).reset_index()
    cross = cross.merge(counts, on=keys, how="left")
    return cross.fillna({"sites": 0}).astype({"sites": "int64"})


def site_types(study: Study, cross: bool = False, all_terms: bool = False) -> pd.DataFrame:
    """One row per type. Its inputs are those of its sites, averaged by area."""
    if study.rows_per_site > 1:
        raise NicheloadError("site types take one deposition per site; give one year or scenario")
    sites = _site_values(study)
    soil = ["profile_id"] if study.prepare.profiles else []
    soil += [name for name in ("texture", "soil_depth_m", "drainage") if name in sites]
    if study.model.method.estimating:
        # Without a soil type, the habitat decides the soil.
        soil += [name for name in ("soil_type", "natura2000", "eunis") if name in sites]
    if not set(soil) - {"soil_depth_m", "drainage"}:
        raise NicheloadError("{0}: site types need profiles, or a column texture", study.source.name)
    sites = sites if "land_use" in sites else sites.assign(land_use=pd.Series(dtype="str"))
    bad = sites["left_out"] != ""
    if bad.any():
        warn("{0} sites have a bad cell; they are listed last, as types without results", bad.sum())
    keys = ["climate_type", "land_use", *soil]
    rest = [name for name in sites if name not in (*keys, "area_ha", "left_out")]
    found, notes = _found(sites[~bad], keys, rest)
    types, notes = (_cross(study, sites[~bad], soil, rest, found), Notes()) if cross else (found, notes)
    front = [*keys, "sites", "area_ha"]
    types = types[[*front, *(name for name in types if name not in front)]]
    results = _assessed(study, types, all_terms, notes) if len(types) else types
    failed = _typical(sites[bad], ["left_out"], []).rename(columns={"left_out": "problems"})
    table = collected([results, failed.assign(assumptions="", flags="")] if bad.any() else [results])
    table.insert(0, "site_type", np.arange(1, len(table) + 1))
    return table


def _assessed(study: Study, types: pd.DataFrame, all_terms: bool, notes: Notes) -> pd.DataFrame:
    columns: dict[str, Any] = {
        name: column.to_numpy(float) if column.dtype.kind == "f" else pd.Categorical(column.astype(object))
        for name, column in types.items()
        if name != "sites"
    }
    frame = pd.DataFrame(columns).assign(sites=types["sites"].to_numpy())[list(types)]
    step = assess_step(study, all_terms)
    task = replace(step.task, outputs=tuple(dict.fromkeys(("climate_region", *step.task.outputs))))
    by_area = types["area_ha"] > 0
    notes.assume(by_area, "the inputs are those of the type's sites, averaged by area")
    notes.assume((types["sites"] > 0) & ~by_area, "the inputs are plain means of the type's sites, which have no area")
    notes.assume(types["sites"] == 0, "no site has this type; its inputs are typical of its climate and soil")
    notes.assume(
        bool(study.prepare.fill),
        "filled in: {0}",
        joined(", ", map(Column, study.prepare.fill or ())),
        topic="filled_in",
    )
    return study.model.solve(Sites(frame, columns, notes.items, study.prepare.profiles), task).table()
