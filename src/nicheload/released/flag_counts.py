"""Counting the flags of a finished table. A run counts its notes instead, in `pipeline.tallies`."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from nicheload.engine.arrays import as_labels
from nicheload.engine.notes import FLAG, SEPARATOR
from nicheload.pipeline.inputs.raster_zones import PARTLY_COVERED
from nicheload.pipeline.tallies import Tallies
from nicheload.rules.vegetation.narrowing import FEW_LEFT
from nicheload.text.catalogue import translator


def flags_like(result: pd.DataFrame, template: str) -> Iterator[tuple[str, int]]:
    """Each flag of a result that may stem from this template, with a count of its rows."""
    if FLAG in result:
        flags, words = as_labels(result[FLAG].array), max(re.split(r"{.*?}", template), key=len)
        for text, rows in zip(flags.categories.tolist(), np.bincount(flags.codes + 1)[1:].tolist(), strict=False):
            if rows and words in text:
                yield from ((flag, rows) for flag in text.split(SEPARATOR) if words in flag)


class FewLeft:
    """Counts the rows for which few communities were left."""

    def __init__(self, language: str) -> None:
        self._opening = translator(language)(FEW_LEFT).split("{0}")[0]
        self._pattern = re.compile(re.escape(self._opening) + r"(\d+)")
        self._tallies = Tallies()

    def count(self, result: pd.DataFrame) -> None:
        for flag, rows in flags_like(result, self._opening):
            if found := self._pattern.match(flag):
                self._tallies.few_left[int(found[1]), flag] += rows

    def warn(self) -> None:
        self._tallies.warn()


class PartlyCovered:
    """Counts the rows that a raster covers in part."""

    def __init__(self, language: str) -> None:
        self._template = translator(language)(PARTLY_COVERED)
        template = re.escape(self._template.format("\0", 7.25))
        self._pattern = re.compile(template.replace("\0", "(?P<name>.+)").replace(r"7\.25", r"(?P<share>[\d.,]+)"))
        self._tallies = Tallies()

    def count(self, result: pd.DataFrame) -> None:
        for flag, rows in flags_like(result, self._template):
            if match := self._pattern.fullmatch(flag):
                self._tallies.partly_covered[match["name"], float(match["share"].replace(",", "."))] += rows

    def warn(self) -> None:
        self._tallies.warn()
