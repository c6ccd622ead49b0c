"""Labels whose texts stay in Arrow."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.engine.arrays import Ints, Labels
from nicheload.engine.groups import groups_of


def joined_labels(texts: Any, parts: Any, separator: str, positions: Ints) -> Labels:
    """Each row of `parts` lists places in the Arrow array `texts`, or 0 for none, and is joined to one text.

    The labels are these texts at `positions`. They stay in Arrow, as a chunk may have many thousands.
    """
    parts = np.ascontiguousarray(parts)
    held = parts > 0
    ends = np.append(0, np.count_nonzero(held, axis=1).cumsum()).astype(np.int32)
    places = parts.take(np.flatnonzero(held)).astype(np.int32, copy=False)
    # The places of a row, as bytes, are a far shorter key than its text.
    keys = pa.Array.from_buffers(pa.binary(), len(parts), [None, pa.py_buffer(4 * ends), pa.py_buffer(places)])
    groups, first = groups_of(keys.dictionary_encode().indices.to_numpy())
    lists = pa.ListArray.from_arrays(ends, places).take(first)
    words = pa.ListArray.from_arrays(lists.offsets, texts.take(lists.values))
    found = pc.binary_join(words, pa.scalar(separator, texts.type))
    # Other rows can give the same text only if a part holds the separator.
    if pc.any(pc.match_substring(texts, separator.strip())).as_py():
        encoded = found.dictionary_encode()
        groups, found = encoded.indices.to_numpy().take(groups), encoded.dictionary
    names = pd.Index(pd.array(found, dtype="str"))
    # The usual constructor would copy each text into Python, to check that none stands twice.
    kind = getattr(pd.CategoricalDtype, "_from_fastpath", pd.CategoricalDtype)(names, False)
    return pd.Categorical.from_codes(groups.astype(np.int32).take(positions), dtype=kind, validate=False)


def arrow_names(labels: Labels) -> Any:
    """The categories as an Arrow array of text."""
    names = labels.categories
    if names.dtype != "str":
        return pa.array((names if names.inferred_type == "string" else names.map(str)).to_numpy(object), pa.string())
    found = pa.array(names.array).cast(pa.string())
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
