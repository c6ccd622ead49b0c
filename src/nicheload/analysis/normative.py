"""The normative minerals of each row of a table of analyses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nicheload.engine.notes import FLAG, PROBLEM, Notes
from nicheload.errors import Message, NicheloadError
from nicheload.io.columns.table import Source
from nicheload.io.parse import Parsed, parser_for
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.method import Method
from nicheload.pipeline.model import result_table
from nicheload.rules.weathering.element_contents import has_elements, normative_minerals
from nicheload.soil.analyses import CHEMISTRY, Analyses
from nicheload.soil.profiles import PROFILE_COLUMNS
from nicheload.text.catalogue import translator

_CHUNK_ROWS = 8192
_WANTED = Message("give Si, Al, Fe, Ca, Mg, K, Na and P as si_pct, al_pct, ..., or as sio2_pct, al2o3_pct, ...")


def mineral_tables(source: Source, method: Method, language: str = "en") -> Iterator[pd.DataFrame]:
    """A chunk at a time. A row needs no depth and no texture."""
    parser = parser_for(source, PROFILE_COLUMNS)
    for raw in source.chunks(_CHUNK_ROWS):
        if raw.empty:
            raise NicheloadError("{0}: has no rows below its header", source.name)
        yield _minerals(parser(raw), method, language)


def _minerals(table: Parsed, method: Method, language: str) -> pd.DataFrame:
    samples, composition, notes = Analyses.of(table), method.tables["mineral_composition"], Notes()
    if set(CHEMISTRY).isdisjoint(samples.values) and not samples.notes_on(CHEMISTRY):
        raise NicheloadError("{0}: has no total contents; {1}", table.name, _WANTED)
    analysed = has_elements(samples)
    # A row that is broken as a whole has no result; a bad cell that the norm does not read is only flagged.
    broken = [note for note in table.notes if not note.cells]
    aside = [
        replace(n, kind=FLAG)
        for n in table.notes
        if n.kind == PROBLEM and n.cells and not set(n.cells) & set(CHEMISTRY)
    ]
    norm = normative_minerals(samples, composition, notes)
    notes.items = [*broken, *(note.on(analysed) for note in notes.items), *aside]
    notes.problem(~analysed, "the row has no total contents")
    failed = notes.failed(len(analysed))
    mean, low, high = (np.where(failed[:, None], np.nan, part.round(4)) for part in (norm.mean, norm.low, norm.high))
    names = [f"{name}_pct" for name in composition["mineral"]]
    results = dict(zip(names, mean.T, strict=True))
    results |= {"minerals_sum_pct": mean.sum(axis=1), "corners": np.where(failed, np.nan, norm.corners)}
    for at, name in enumerate(names):
        results |= {f"{name}_min": low[:, at], f"{name}_max": high[:, at]}
    shown = [note if note.kind == PROBLEM else note.on(~failed) for note in notes.items]
    return result_table(Sites(table.frame, {}), results, shown, translator(language))
