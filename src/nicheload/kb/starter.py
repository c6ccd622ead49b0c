"""The shipped knowledge base. Its ratings are model-labelled; scales.csv turns them into trapezoids."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from nicheload.io.decision_tables import DecisionTable
from nicheload.kb import rows
from nicheload.kb.rows import CORNERS, MODEL_LABELLED, make
from nicheload.kb.state import KnowledgeBase
from nicheload_knowledge import FOLDER

SCALES = ("reaction", "nutrients", "moisture", "warmth", "humidity")
_LABEL = {"origin": MODEL_LABELLED, "source": "nicheload starter"}


@cache
def _records(name: str) -> list[dict[str, str]]:
    return DecisionTable(FOLDER / "starter" / f"{name}.csv").records


def trapezoids(scale: str, low: float, high: float) -> dict[str, list[float]]:
    """The corners per factor for a rating from class `low` to `high`. Between classes they are interpolated.

    >>> trapezoids("reaction", 2, 4)["pH"]
    [2.8, 3.2, 4.8, 5.6]
    """
    return {factor: list(corners) for factor, corners in _corners(scale, low, high)}


# Hundreds of species share a few dozen ratings.
@cache
def _corners(scale: str, low: float, high: float) -> list[tuple[str, list[float]]]:
    classes = [record for record in _records("scales") if record["scale"] == scale]
    found = {}
    for factor in dict.fromkeys(record["factor"] for record in classes):
        steps = np.array([[float(r[c]) for c in ("class", *CORNERS)] for r in classes if r["factor"] == factor])
        ends = [np.interp([low, high], steps[:, 0], steps[:, corner]) for corner in range(1, 5)]
        found[factor] = [round(float(x), 2) for x in (*(e.min() for e in ends[:2]), *(e.max() for e in ends[2:]))]
    return list(found.items())


def factors() -> list[rows.Factor]:
    return [make("factor", {**record, "position": i}) for i, record in enumerate(_records("factors"))]


def reference_soils() -> list[rows.Soil]:
    return [make("soil", record | _LABEL) for record in _records("soils")]


def _species() -> Iterator[Any]:
    for record in _records("species"):
        number = int(record["id"])
        yield rows.Species(number, record["name"], **_LABEL)
        yield from (rows.Synonym(number, name, **_LABEL) for name in record["synonyms"].split("|") if name)
        for scale in SCALES:
            low, high = map(int, record[scale].split("-"))
            for factor, (a, b, c, d) in _corners(scale, low, high):
                yield rows.Niche(number, factor, a, b, c, d, MODEL_LABELLED, f"starter: {scale} {low}-{high}")


def _communities() -> Iterator[Any]:
    species = {record["name"]: record["id"] for record in _records("species")}
    soils = {soil.id: soil.name for soil in reference_soils()}
    numbers = {}
    for record in map(dict, _records("communities")):
        number = numbers[record["name"]] = int(record["id"])
        for i, zone in enumerate(record.pop("climate_zones").split("|")):
            yield rows.Record(number, "climate", i, zone, **_LABEL)
        for i, soil in enumerate(map(int, record.pop("soils").split("|"))):
            yield rows.SoilLink(number, soil, **_LABEL)
            yield rows.Record(number, "soil", i, soils[soil], **_LABEL)
        yield make("community", record | _LABEL)
    for record in map(dict, _records("members")):
        link = {"community_id": numbers[record.pop("community")], "species_id": species[record.pop("species")]}
        yield make("member", link | record | _LABEL)


@cache
def starter() -> KnowledgeBase:
    about = [
        rows.About("name", "starter"),
        rows.About("licence", "MIT"),
        rows.About("credit", "nicheload; model-labelled from general botanical knowledge, not field data"),
    ]
    return KnowledgeBase.of([*about, *factors(), *reference_soils(), *_species(), *_communities()])
