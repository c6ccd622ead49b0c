"""Parquet files and partitioned folders, read a batch at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from nicheload.errors import NicheloadError
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import File, Source

_BUFFER = 1 << 20
# Nullable types, so that a chunk with an empty cell has the same type as one without.
_NULLABLE = {
    pa.int8(): pd.Int8Dtype(),
    pa.int16(): pd.Int16Dtype(),
    pa.int32(): pd.Int32Dtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}


@dataclass(frozen=True)
class RowGroup:
    """One row group, small enough to send to a worker that then reads it."""

    path: str
    group: int
    first_row: int
    schema: Any
    # Values that a partitioned folder holds in its folder names.
    constants: dict[str, Any]
    # Columns of codes. They repeat, so each distinct text is decoded once.
    coded: tuple[str, ...] = ()

    def __call__(self, size: int) -> Iterator[pd.DataFrame]:
        start = self.first_row
        try:
            # Without a buffer, the first batch would wait for the whole row group to be read.
            with pq.ParquetFile(self.path, buffer_size=_BUFFER, pre_buffer=False, read_dictionary=self.coded) as file:
                for batch in file.iter_batches(size, row_groups=[self.group], use_threads=False):
                    columns = [self._column(batch, field) for field in self.schema]
                    yield _frame(pa.table(columns, names=self.schema.names), start)
                    start += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise NicheloadError("{0}: cannot be read as Parquet ({1})", self.path, error) from None

    def _column(self, batch: Any, field: Any) -> Any:
        if field.name in batch.schema.names:
            column = batch[field.name]
            if field.name in self.coded:
                return column
            if column.type == pa.float32() and field.type != pa.float32():
                # Cast through text, since a direct cast would turn a pH of 4.2 into 4.19999981.
                column = column.cast(pa.string())
            return column.cast(field.type)
        return pa.repeat(pa.scalar(self.constants.get(field.name), field.type), batch.num_rows)


def _frame(table: Any, start: int) -> pd.DataFrame:
    frame = table.to_pandas(types_mapper=_NULLABLE.get, use_threads=False, split_blocks=True)
    frame.columns, frame.index = range(frame.shape[1]), pd.RangeIndex(start, start + len(frame))
    return frame


def read_parquet(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    return parquet_source(Path(file.path), None if file.columns else vocabulary)


def _holds_codes(field: Any, vocabulary: Vocabulary | None) -> bool:
    variable = vocabulary.variables.get(field.name) if vocabulary else None
    return bool(variable and variable.choices) and field.type in (pa.string(), pa.large_string())


def parquet_source(path: Path, vocabulary: Vocabulary | None = None) -> Source:
    if not path.exists():
        raise NicheloadError("{0}: no such file", path)
    try:
        dataset = ds.dataset(path.resolve(), format="parquet", partitioning="hive")
        files = sorted(dataset.get_fragments(), key=lambda file: _natural(file.path))
        whole = pa.unify_schemas(
            [dataset.schema, *(file.physical_schema for file in files)], promote_options="permissive"
        )
        schema = pa.schema(field for field in whole if not field.name.startswith("__index_level"))
        parts: list[Any] = []
        rows = 0
        for file in files:
            constants = ds.get_partition_keys(file.partition_expression)
            coded = tuple(field.name for field in file.physical_schema if _holds_codes(field, vocabulary))
            for group in file.row_groups:
                if group.num_rows:
                    parts.append(RowGroup(file.path, group.id, rows + 1, schema, constants, coded))
                    rows += group.num_rows
    except (pa.ArrowException, OSError) as error:
        raise NicheloadError("{0}: cannot be read as Parquet ({1})", path, str(error).splitlines()[0]) from None

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        if not parts:
            yield _frame(schema.empty_table(), 1)
        for part in parts:
            yield from part(size)

    return Source(str(path), [name.strip() for name in schema.names], chunks, rows=rows, parts=parts)


def _natural(name: str) -> list[Any]:
    """Sorts part.2 before part.10, which keeps the rows in the order they were written."""
    return [int(piece) if piece.isdigit() else piece for piece in re.split(r"([0-9]+)", name)]
