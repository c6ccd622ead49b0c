"""Assigned against observed vegetation, beside what guessing would achieve."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.variables import VARIABLES, fold
from nicheload.errors import Message, NicheloadError, unknown, warn
from nicheload.kb.names.communities import find_community
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_codes, eunis_of
from nicheload.niche.habitats import main_code
from nicheload.niche.traits import level_three
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task
from nicheload.pipeline.study import Study

LEVELS = ("type", "habitat")
# A type with fewer sites would make the balanced share a matter of chance.
LEAST_SITES = 10
ALL, BALANCED = "all", "balanced"
SHARES = ("right_pct", "random_pct", "most_frequent_pct")
_EUNIS = re.compile(r"(?:MA|[A-Z])\d[0-9A-Z.]*")
_NOTHING = "nothing"


@dataclass(frozen=True)
class Scale:
    """The classes in which vegetation is compared. `level` is one of LEVELS, or natura2000."""

    model: Model
    level: str

    def of_code(self, code: str) -> str:
        formations, code = self.model.method.tables["formations"], main_code(code)
        if self.level == "habitat":
            return level_three(code)
        return formations["formation"][row] if (row := formations.row_of(code)) >= 0 else code[:2]

    def of_communities(self) -> list[list[str]]:
        """Only a Natura 2000 class can be one of several."""
        rows = self.model.kb.communities.values()
        if self.level == "natura2000":
            return [sorted(habitat_types(row.natura2000)) or ["no type"] for row in rows]
        return [[self.of_code(code) or "no code"] for code in eunis_codes(self.model.kb)]

    def of_observation(self, text: str) -> str:
        """Raises if the text is no class, or too coarse for the level."""
        if self.level == "natura2000":
            return _one(habitat_types(text), Message("'{0}' names more than one habitat type", text))
        formations = {fold(name): name for name in self.model.method.tables["formations"]["formation"]}
        tree = VARIABLES["vegetation_type"].choice(text)
        if formation := formations.get(fold(text)) or formations.get(tree or ""):
            return _one(
                {formation} if self.level == "type" else set(), Message("'{0}' is no EUNIS unit of level 3", text)
            )
        code = main_code(text)
        if not _EUNIS.fullmatch(code):
            try:
                code = main_code(eunis_of(self.model.kb, find_community(self.model.kb, text).id))
            except NicheloadError as error:
                raise NicheloadError(
                    "{0}; or give an EUNIS code, or {1}", error, ", ".join(formations.values())
                ) from None
        coarse = len(code) < 3 and (self.level == "habitat" or code.startswith("T"))
        return _one(
            set() if coarse else {self.of_code(code)},
            Message("'{0}' is too coarse to compare by {1}", text, Message(self.level)),
        )


def _one(found: Any, fault: str) -> str:
    if len(found) != 1:
        raise NicheloadError(fault)
    return next(iter(found))


def _column(study: Study, observed: str) -> str:
    names = study.prepare.layout.names
    found = [
        name
        for name, header in zip(names, study.source.headers, strict=True)
        if fold(observed) in map(fold, (name, header))
    ]
    if not found:
        raise NicheloadError(
            "{0}: --observed: {1}", study.source.name, unknown("column", observed, study.source.headers)
        )
    return found[0]


def _trials(model: Model, sites: Sites, column: str) -> tuple[pd.DataFrame, Any]:
    """Per site what was observed and assigned, and (site group, community) the candidates of its land use."""
    observed = sites.labels(column).astype(object)
    blind = sites.without([column, *(["community", "community_id"] if column.startswith("community") else [])])
    solution = model.solve(blind, Task(("community_id",), ("evidence",)))
    land_use = {name: values for name, values in blind.given.items() if name == "land_use"}
    guessing = model.solve(replace(blind, given=land_use), Task(("candidates",), ()))
    candidates = guessing.evaluation.values["candidates"]
    found = {
        "written": observed,
        "position": geometry(model.kb).positions(solution["community_id"]),
        "evidence": solution["evidence"].astype(object),
        "land_use": land_use["land_use"].astype(object) if land_use else None,
        "group": guessing.spread(candidates.groups),
    }
    return pd.DataFrame(found, index=sites.frame.index), candidates.allowed


def _read(name: str, written: pd.Series, read: Callable[[str], str]) -> pd.Series:
    classes = {}
    for row, text in written.drop_duplicates().items():
        try:
            classes[text] = read(text)
        except NicheloadError as error:
            raise NicheloadError("{0}, row {1}, column {2}: {3}", name, row, written.name, error) from None
    return written.map(classes)


def validate(study: Study, observed: str, level: str = "type") -> pd.DataFrame:
    """One row per observed class, then `all` and `balanced`. The columns "as ..." count what was assigned."""
    if level not in LEVELS:
        raise NicheloadError(unknown("level", level, LEVELS))
    if study.rows_per_site > 1:
        raise NicheloadError("validate counts each site once; leave out the years and scenarios of --deposition")
    name, column = study.source.name, _column(study, observed)
    chunks = [_trials(study.model, sites, column) for sites in study.chunks()]
    written = pd.concat([trials["written"] for trials, _ in chunks]).rename(observed)
    if written.isna().all():
        raise NicheloadError("{0}: the column {1} is empty", name, observed)
    if written.isna().any():
        warn("{0}: {1} sites have no {2} and are left out", name, written.isna().sum(), observed)
    numbered = not column.startswith("community") and all(map(habitat_types, written.dropna().unique()))
    typed = numbered and not any(re.search("[a-z]{4}", text) for text in written.dropna().unique())
    scale = Scale(study.model, "natura2000" if typed else level)
    classes, of_community = _read(name, written.dropna(), scale.of_observation), scale.of_communities()
    sites = pd.concat([_scored(trials, allowed, classes, of_community) for trials, allowed in chunks])
    _warn_of_grounds(name, sites)
    return _table(sites)


def _scored(trials: pd.DataFrame, allowed: Any, classes: pd.Series, of_community: list[list[str]]) -> pd.DataFrame:
    trials = trials.dropna(subset="written").assign(observed=lambda rows: classes.loc[rows.index])
    pairs = list(zip(trials["observed"], trials["position"], trials["group"], strict=True))
    members = {seen: np.array([seen in own for own in of_community]) for seen in set(trials["observed"])}
    chances = {
        (seen, g): members[seen][allowed[g]].mean() if g >= 0 else 0 for seen, g in {(s, g) for s, _, g in pairs}
    }
    assigned = [_NOTHING if at < 0 else seen if members[seen][at] else of_community[at][0] for seen, at, _ in pairs]
    return trials.assign(assigned=assigned, random_pct=[100.0 * chances[seen, group] for seen, _, group in pairs])


def _warn_of_grounds(name: str, sites: pd.DataFrame) -> None:
    counts = sites["evidence"].value_counts()
    if counts.get("given"):
        warn(
            "{0}: {1} sites give their community, which the assignment uses; remove it to test the rest",
            name,
            counts["given"],
        )
    if counts.get("habitat"):
        warn(
            "{0}: {1} sites give their habitat, which the assignment uses; remove it to test the rest",
            name,
            counts["habitat"],
        )
    if lost := (sites["position"] < 0).sum():
        warn("{0}: {1} sites get no community and count as wrong; assign gives the reasons", name, lost)


def _table(sites: pd.DataFrame) -> pd.DataFrame:
    usual = sites.groupby(sites["land_use"].fillna(""))["observed"].transform(lambda seen: seen.mode().iloc[0])
    sites = sites.assign(
        right_pct=100.0 * (sites["assigned"] == sites["observed"]),
        most_frequent_pct=100.0 * (usual == sites["observed"]),
    )
    by_class = sites.groupby("observed")
    table = by_class[list(SHARES)].mean()
    table.insert(0, "sites", by_class.size())
    counts = pd.crosstab(sites["observed"], sites["assigned"])
    counts = counts.reindex(columns=[*table.index, *counts.columns.difference(table.index)], fill_value=0)
    table = table.join(counts.add_prefix("as "))
    common = table[table["sites"] >= LEAST_SITES]
    totals = {
        ALL: {**table.sum(), **sites[list(SHARES)].mean()},
        BALANCED: {"sites": common["sites"].sum(), **common[list(SHARES)].mean()},
    }
    table = pd.concat([table, pd.DataFrame(totals).T]).round(2)
    whole = dict.fromkeys(table.columns.difference(SHARES), "Int64")
    return table.astype(whole).rename_axis(index="observed", columns=None).reset_index()
