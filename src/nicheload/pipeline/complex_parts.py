"""The modelled load of each part of a mapped complex. The complex as a whole gets the community of only one part."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import ALL, Floats, Labels, blanked, labels_at
from nicheload.engine.evaluation import Evaluation
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.rules.loads.empirical import eunis_codes

LOWEST_PART = "cl_nut_n_lowest_part_kg"
LOWEST_PART_NAME = "lowest_part"
_PARTS: dict[str, Callable[[str], Iterable[str]]] = {"natura2000": habitat_types, "eunis": eunis_codes}


def lowest_load_of_parts(run: Evaluation, model: Callable[[Mapping[str, Any], int], Floats]) -> dict[str, Any]:
    """Per row, the lowest CLnutN of any part taken alone, and that part. Empty if no complex has a modelled load.

    `model` gives CLnutN for some given values and their number of rows.
    """
    lowest, names = np.full(run.size, np.nan), np.full(run.size, None)
    for column, split in _PARTS.items():
        cells: Labels | None = run.given.get(column)
        if cells is None:
            continue
        parts = [sorted(split(str(cell))) for cell in cells.categories]
        for position in range(max(map(len, parts), default=0)):
            alone = labels_at([own[position] if len(own) > max(position, 1) else None for own in parts], cells.codes)
            rows = np.flatnonzero((alone.codes >= 0) & ~run.is_given("cl_nut_n_kg"))
            if len(rows):
                # The other kind of code may stand for another part.
                given = run.given | {name: blanked(run.given[name], ALL) for name in _PARTS if name in run.given}
                given = {name: values[rows] for name, values in (given | {column: alone}).items()}
                loads = model(given, len(rows))
                is_lower = loads < np.nan_to_num(lowest[rows], nan=np.inf)
                rows = rows[is_lower]
                lowest[rows], names[rows] = loads[is_lower], np.asarray(alone[rows], dtype=object)
    return {} if np.isnan(lowest).all() else {LOWEST_PART: lowest, LOWEST_PART_NAME: pd.Categorical(names)}
