"""Write chunks as one Parquet file, whose types hold the values of every chunk."""

from collections.abc import Iterable
from contextlib import ExitStack
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from nicheload.engine.arrow_labels import arrow_names

# A chunk is written in one go, which is a third quicker than in small pages. Older pyarrow has no limit on rows.
_BATCH_ROWS = 2**18
_LONG_PAGES = (
    {"max_rows_per_page": _BATCH_ROWS} if "max_rows_per_page" in signature(pq.ParquetWriter).parameters else {}
)


def write_parquet(chunks: Iterable[pd.DataFrame], path: Path) -> None:
    with ExitStack() as stack:
        writer: Any = None
        types: list[Any] = []
        for chunk in chunks:
            columns = [_arrow(column) for _, column in chunk.items()]
            found = [column.type for column in columns]
            types = list(map(_common, types or found, found))
            stored = [pa.large_string() if pa.types.is_null(kind) else kind for kind in types]
            schema = pa.schema(zip(map(str, chunk.columns), stored, strict=True))
            if writer is None:
                packed = [name for name, column in zip(schema.names, columns, strict=True) if _packs_well(column)]
                writer = stack.enter_context(_writer(path, schema, packed))
            elif schema != writer.schema:
                # The earlier chunks were empty or narrower in some column, so they are written again.
                writer.close()
                earlier = path.replace(path.with_name(f"{path.name}.earlier"))
                writer = stack.enter_context(_writer(path, schema, packed))
                with pq.ParquetFile(earlier) as file:
                    for group in range(file.num_row_groups):
                        writer.write_table(_table(file.read_row_group(group).columns, schema))
                earlier.unlink()
            writer.write_table(_table(columns, schema))


def _writer(path: Path, schema: Any, packed: list[str]) -> Any:
    # Dictionaries of measured values cost much time and save nothing.
    repeated = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    codecs = {name: "snappy" if name in packed else "none" for name in schema.names}
    return pq.ParquetWriter(
        path,
        schema,
        use_dictionary=repeated,
        compression=codecs,
        write_statistics=False,
        store_schema=False,
        write_batch_size=_BATCH_ROWS,
        **_LONG_PAGES,
    )


def _packs_well(column: Any) -> bool:
    """Whether compression pays. Numbers that seldom repeat take long to compress, and hardly shrink."""
    head = column.slice(0, 1000)
    return column.type != pa.float64() or len(head.unique()) < 0.3 * len(head)


def _table(columns: list[Any], schema: Any) -> Any:
    def cast(column: Any, kind: Any) -> Any:
        if column.type == kind:
            return column
        return pa.nulls(len(column), kind) if column.null_count == len(column) else column.cast(kind)

    return pa.table(list(map(cast, columns, schema.types)), schema=schema)


def _common(one: Any, other: Any) -> Any:
    """The type that holds the values of both; failing that, text."""
    if one == other:
        return one
    try:
        schemas = [pa.schema([("cell", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.large_string()


def _arrow(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.array.codes.astype(np.int32)
        return pa.DictionaryArray.from_arrays(_with_gaps(codes, codes >= 0), arrow_names(column.array), safe=False)
    if column.dtype == np.float64:
        values = np.ascontiguousarray(column)
        return _with_gaps(values, ~np.isnan(values))
    array = pa.array(column, from_pandas=True)
    # An empty column arrives as text, whatever it holds further on.
    return pa.nulls(len(array)) if array.type == pa.large_string() and array.null_count == len(array) else array


def _with_gaps(values: Any, present: Any) -> Any:
    """The same as `pa.array` with a mask, but faster, since that sets the bits one by one."""
    bits = None if present.all() else pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [bits, pa.py_buffer(values)])
