"""A legend: the table that turns the values of a raster into columns, and says which land is a receptor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, Mask
from nicheload.engine.variables import VARIABLES, Variable
from nicheload.errors import Column, NicheloadError, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import Source, TableLike
from nicheload.io.open import open_source
from nicheload.io.parse import Parsed, Parser, parser_for, texts, whole

_VALUE = Variable("value", aliases=("Wert", "Rasterwert"))
_CODE = Variable("code", "text")
_RECEPTOR = Variable(
    "receptor",
    "choice",
    aliases=("Rezeptor", "Rezeptorfläche"),
    choices={"yes": ("1", "true", "y", "ja", "j", "wahr"), "no": ("0", "false", "n", "nein", "falsch")},
)
# These belong to a place. In a legend, an area is that of the whole map unit.
_OF_A_PLACE = ("site_id", "x", "y", "area_ha")
_CORINE = (
    111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142, 211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244,
    311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335, 411, 412, 421, 422, 423, 511, 512, 521, 522, 523,
)  # fmt: skip
LEVEL_TWO = tuple(sorted({code // 10 for code in _CORINE}))
# The classes of CORINE for which no load is computed: towns, fields, water and the like.
NO_RECEPTORS = tuple(code for code in (*LEVEL_TWO, *_CORINE) if str(code) not in VARIABLES["land_use"].choices)


def are_grid_values(values: Floats) -> bool:
    """Whether a land cover map numbers its classes from 1, as CORINE's rasters do. Its 23 is then no pasture."""
    return not (values >= _CORINE[0]).any() and bool(((values > 0) & ~np.isin(values, LEVEL_TWO)).any())


@dataclass(frozen=True)
class Legend:
    # As notes name it, without its folder.
    name: str
    values: Floats
    # Per variable, a cell for each value: numbers in our unit, or text. Empty for land that is no receptor.
    columns: Mapping[str, Any]
    # None if the legend does not say.
    is_receptor: Mask | None = None

    def rows(self, values: Floats) -> Ints:
        """The row of each value; -1 for no data, and for a value that the legend lacks."""
        return pd.Index(self.values).get_indexer(values)

    def lacks(self, values: Floats) -> Mask:
        return ~np.isnan(values) & (self.rows(values) < 0)

    def excludes(self, values: Floats) -> Mask:
        """Where the land is known to be no receptor."""
        if self.is_receptor is None:
            return np.zeros(len(values), dtype=bool)
        return np.append(~self.is_receptor, False)[self.rows(values)]

    def cells(self, values: Floats) -> list[Any]:
        rows = self.rows(values)
        return [pd.api.extensions.take(column, rows, allow_fill=True) for column in self.columns.values()]


def read_legend(table: TableLike, header: str, vocabulary: Vocabulary) -> Legend:
    """`header` is the raster's name. If it names a variable, the legend's column `code` fills that."""
    fillable = [variable for name, variable in vocabulary.variables.items() if name not in _OF_A_PLACE]
    sheets = ("legend", "Legende")
    source = open_source(table, Vocabulary([_VALUE, _CODE, _RECEPTOR, *fillable], sheets), f"--legend {header}")
    if len(source.headers) < 2:
        raise NicheloadError("{0}: a legend needs the raster's values, and a column beside them", source.name)
    raw, meaning = whole(source), vocabulary.lookup(header)
    if raw.empty:
        raise NicheloadError("{0}: has no rows below its header", source.name)
    own = meaning[0] if meaning else None
    if own in _OF_A_PLACE:
        raise NicheloadError("--legend {0}: a legend cannot fill {1}", header, Column(own))
    known = Vocabulary([_VALUE, _RECEPTOR, *fillable])
    parser = parser_for(_with_our_headers(source, header if own else None, known), known)
    if own and own not in parser.layout.variables:
        warn("{0}: has no column code, so the raster's own values are read as {1}", source.name, Column(own))
        raw = raw.assign(own=raw[0]).rename(columns={"own": len(source.headers)})
        parser = _with_column(parser, header, known)
    return _legend(parser, raw)


def _with_our_headers(source: Source, own: str | None, known: Vocabulary) -> Source:
    """The first column holds the values. `code` stands for the raster's own column."""
    first, *others = source.headers
    renames = {theirs.strip().casefold(): ours for theirs, ours in (source.file.columns if source.file else {}).items()}
    meant = [renames.get(header.casefold(), header) for header in others]
    leading = _variable(first, known) or _VALUE
    # A column of measured numbers would pass for the raster's values.
    is_other_thing = leading is _RECEPTOR or leading.kind == "number"
    is_misplaced = is_other_thing and leading not in (_VALUE, _variable(own or "", known))
    if is_misplaced or _VALUE in (_variable(header, known) for header in meant):
        raise NicheloadError("{0}: the raster's values must stand in the first column, not '{1}'", source.name, first)
    headers = [_VALUE.name]
    for header, ours in zip(others, meant, strict=True):
        headers.append(own if own and ours.casefold() == _CODE.name else header)
    return replace(source, headers=headers)


def _variable(header: str, known: Vocabulary) -> Variable | None:
    meaning = known.lookup(header)
    return known.variables[meaning[0]] if meaning else None


def _with_column(parser: Parser, header: str, known: Vocabulary) -> Parser:
    layout, added = parser.layout, known.layout(parser.name, [header], [], {})
    extended = replace(
        layout,
        names=[*layout.names, *added.names],
        variables=layout.variables | added.variables,
        scales=layout.scales | added.scales,
    )
    return replace(parser, layout=extended)


def _legend(parser: Parser, raw: pd.DataFrame) -> Legend:
    layout, everything = parser.layout, parser(raw)
    filled = [name for name in layout.variables if name not in (_VALUE.name, _RECEPTOR.name)]
    everything.warn_of_unused()
    if not filled and _RECEPTOR.name not in layout.variables:
        raise NicheloadError(
            "{0}: fills no column; beside the raster's values it needs code, receptor or one of our columns",
            parser.name,
        )
    # Land that is no receptor may have any code.
    everything.refuse_problems(spared=filled)
    # A row for the no-data value says nothing.
    is_listed = ~raw[0].astype(str).str.fullmatch(r"\s*-9999([.,]0*)?\s*").to_numpy(bool, na_value=False)
    raw = raw[is_listed]
    parsed = parser(raw)
    parsed.refuse_gaps(*(name for name in (_VALUE.name, _RECEPTOR.name) if name in layout.variables))
    _refuse_repeats(parsed)
    is_receptor = _receptors(parsed)
    used = np.ones(len(raw), dtype=bool) if is_receptor is None else is_receptor
    receptors = parser(raw[used])
    receptors.refuse_problems()
    for note in receptors.notes:
        warn("{0}", receptors.placed(note))
    columns = {}
    for name in filled:
        if layout.variables[name].numeric:
            columns[name] = np.where(used, parsed.values[name], np.nan)
        else:
            # As written, so that a cell of the map gets the notes that it would get in a table.
            columns[name] = texts(raw[layout.names.index(name)].where(used))
    return Legend(parsed.file_name, parsed.values[_VALUE.name], columns, is_receptor)


def _refuse_repeats(parsed: Parsed) -> None:
    values = pd.Series(parsed.values[_VALUE.name], parsed.frame.index)
    repeated = values[values.duplicated()]
    if len(repeated):
        raise NicheloadError(
            "{0}, row {1}: the value {2:.10g} is listed twice", parsed.name, repeated.index[0], repeated.iloc[0]
        )


def _receptors(parsed: Parsed) -> Mask | None:
    """What the column `receptor` says, or else what follows from the land use."""
    if _RECEPTOR.name in parsed.values:
        return np.asarray(parsed.values[_RECEPTOR.name] == "yes")
    if "land_use" in parsed.values:
        excluded = parsed.frame["land_use"].isin([str(code) for code in NO_RECEPTORS]).to_numpy()
        return ~excluded if excluded.any() else None
    return None
