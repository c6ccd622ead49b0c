"""Arrow and the kernel write the bytes that a plain loop over the cells would."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicheload.io.lines import blocks
from nicheload.io.lines.dialect import Dialect
from nicheload.io.write import write_text

EDGES = [
    0.0,
    -0.0,
    np.nan,
    np.inf,
    1e-6,
    9.999e-7,
    1e-10,
    99_999.9999999999,
    1e5,
    1e15,
    1e300,
    0.1 + 0.2,
    -10.0,
    1000.05,
]
TEXTS = ["", "a", "Süd", "a,b", "a;b", 'say "x"', "two\nlines", "tab\t", None]
FORMULAS = ["=1+1", "-5", "-x", "@a", "'=1", " +a", "\t=a,b"]


def random_table(random, size):
    def numbers():
        values = random.normal(size=size) * 10.0 ** random.integers(-8, 8, size)
        rounded = [
            round(value, int(digits)) for value, digits in zip(values, random.integers(0, 13, size), strict=True)
        ]
        return np.where(random.random(size) < 0.2, random.choice(EDGES, size), rounded)

    def texts():
        return random.choice(np.array(TEXTS + FORMULAS if random.random() < 0.3 else TEXTS, object), size)

    columns = {
        "a": numbers(),
        "site_id": pd.array(texts(), dtype="str"),
        "b": numbers(),
        "community": pd.Categorical(texts()),
        "community_id": pd.array(random.choice([1, 2_000_000, None], size), dtype="Int64"),
        "eunis": pd.Categorical([None] * size),
        "single": random.random(size, np.float32),
    }
    return pd.DataFrame(columns)[random.permutation(list(columns))[: random.integers(1, 8)]]


def by_hand(table, dialect):
    def cell(value, kind):
        if pd.isna(value):
            return ""
        if kind.kind not in "fi":
            return dialect.quoted(value)
        return pa.scalar(kind.type(value)).cast(pa.string()).as_py().replace(".", dialect.decimal)

    columns = [[cell(value, column.dtype) for value in column] for _, column in table.items()]
    return "".join(dialect.delimiter.join(row) + dialect.ending for row in [table.columns, *zip(*columns, strict=True)])


@pytest.mark.parametrize(("delimiter", "german"), [(",", False), (";", True), ("\t", False)])
@given(seed=st.integers(0, 10_000))
def test_lines_are_as_by_hand(either_way, monkeypatch, delimiter, german, seed):
    monkeypatch.setattr(blocks, "_LINES", 16)
    table, stream = random_table(np.random.default_rng(seed), 90), io.BytesIO()
    write_text([table[:50], table[50:]], stream, delimiter, german)
    assert stream.getvalue().decode("utf-8-sig") == by_hand(table, Dialect(delimiter, german))
