"""The XML that Turboveg exports: plots with numbered species, and the lists that explain the numbers and covers."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from nicheload.errors import Message, NicheloadError, some, warn
from nicheload.releves.covers import PERCENT, is_absent
from nicheload.releves.table import Written, parts_of

_BARE_AMPERSAND = re.compile(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_BARE_LESS_THAN = re.compile(r"<(?![A-Za-z_/!?])")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# A value ends at the quote before the next attribute or the tag's end. It never reaches into another attribute.
_VALUE = re.compile(r"""(?<==")(?:(?!="|/>).){0,5000}?(?="(\s+[\w:.-]+\s*=|\s*[/?]?>))""", re.DOTALL)


@dataclass
class _Package:
    """Takes the events of the XML parser."""

    path: Path
    plots: list[dict[str, str]] = field(default_factory=list)
    # Plot, species number and cover code.
    records: list[tuple[int, str, str]] = field(default_factory=list)
    species: dict[str, str] = field(default_factory=dict)
    # Per scale: its code and description, and the per cent of each cover code.
    scales: list[tuple[dict[str, str], dict[str, str]]] = field(default_factory=list)
    _open: list[str] = field(default_factory=list)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        own = {name.lower(): value.strip() for name, value in attributes.items()}
        self._open.append(tag.lower())
        match self._open[-3:]:
            case [root] if root != "plot_package":
                raise NicheloadError(
                    "{0}: is XML, but no export of Turboveg, which starts with Plot_package", self.path
                )
            case [*_, "plot"]:
                self.plots.append(own)
            case ["plot", "header_data", "standard_record"]:
                self.plots[-1] |= own
            case ["plot", "header_data", "udf_record"]:
                self.plots[-1].setdefault(own.get("name", "").lower(), own.get("value", ""))
            case ["species_data", "species", "standard_record"] if self.plots:
                self.records.append((len(self.plots) - 1, own.get("nr", ""), own.get("cover", "")))
            case [*_, "species_record"]:
                self.species[own.get("nr", "")] = own.get("name", "")
            case [*_, "coverscale_record"]:
                self.scales.append((own, {}))
            case [*_, "coverscale_record", "data_record"]:
                self.scales[-1][1][own.get("code", "").lower()] = own.get("percentage", "")

    def text(self, text: str) -> None:
        if self._open[-2:-1] == ["coverscale_record"]:
            about, tag = self.scales[-1][0], self._open[-1]
            about[tag] = about.get(tag, "") + text.strip()

    def end(self, tag: str) -> None:
        self._open.pop()

    def refuse_doctype(self, *details: Any) -> NoReturn:
        # Only a DOCTYPE can declare entities, which may name other files or expand without end.
        raise NicheloadError("{0}: has a DOCTYPE, which Turboveg does not write and which is not read", self.path)


def _parsed(path: Path) -> _Package:
    content = path.read_bytes()
    try:
        return _package(path, content)
    except NicheloadError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        fault = str(error)
    try:
        package = _package(path, _mended(_decoded(content)))
    except expat.ExpatError as error:
        raise NicheloadError("{0}: is not valid XML ({1})", path, error) from None
    warn("{0}: is not valid XML ({1}), and is read with its stray characters taken as text", path, fault)
    return package


def _package(path: Path, content: bytes | str) -> _Package:
    package, parser = _Package(path), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = package.start, package.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = package.text, package.refuse_doctype
    parser.buffer_text = True
    parser.Parse(content, True)
    return package


def _decoded(content: bytes) -> str:
    """Turboveg writes the code page of Windows, whatever its first line declares."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8-sig")
    return content.decode("cp1252", "replace")


def _mended(text: str) -> str:
    """Escape what Turboveg copies from remarks and names as it was typed. Broken tags stay broken."""
    text = _BARE_AMPERSAND.sub("&amp;", _CONTROL.sub(" ", text)).lstrip()
    text = _VALUE.sub(lambda value: value[0].replace("<", "&lt;").replace('"', "&quot;"), text)
    return _BARE_LESS_THAN.sub("&lt;", text)


def read_turboveg(path: Path, cover_scale: str | None) -> Written:
    """Covers are the per cent that the file's own scales state, unless `cover_scale` names another."""
    package = _parsed(path)
    ids = [plot.get("releve_nr", "") for plot in package.plots]
    if len(set(ids)) < len(ids):
        ids = [f"{plot.get('database', '')}/{plot.get('releve_nr', '')}" for plot in package.plots]
        warn("{0}: relevé numbers recur, so ids start with the database", path)
    if len(set(ids) - {""}) < len(ids):
        raise NicheloadError("{0}: each plot needs a releve_nr of its own", path)
    known = {
        about.get("code", ""): (about.get("description") or about.get("code", ""), codes)
        for about, codes in package.scales
    }
    scales = [known.get(plot.get("coverscale", ""), (plot.get("coverscale", ""), {})) for plot in package.plots]
    records = []
    for plot, number, cover in package.records:
        where = Message("{0}, relevé {1}", path, ids[plot])
        codes = {} if cover_scale else scales[plot][1]
        if not package.species.get(number):
            raise NicheloadError("{0}: species {1} is not in the file's Species_list", where, number)
        if codes and cover.lower() not in codes:
            raise NicheloadError("{0}: '{1}' is no cover of the scale {2}", where, cover, scales[plot][0])
        written = codes.get(cover.lower(), cover) or "x"
        if not is_absent(written):
            records.append((plot, package.species[number], written))
    fields = dict.fromkeys(name for plot in package.plots for name in plot if name not in ("releve_nr", "coverscale"))
    if fields:
        warn("{0}: its header data are set aside: {1}", path, some(fields))
    table = np.array(records, dtype=object).reshape(-1, 3)
    return Written(
        str(path),
        parts_of(ids, scale=[PERCENT if codes else name for name, codes in scales]),
        table[:, 0].astype(np.int64),
        table[:, 1],
        table[:, 2],
        lambda record: Message("relevé {0}, {1}", ids[table[record, 0]], table[record, 1]),
        facts={"format": "Turboveg XML", "stated scales": some(dict.fromkeys(name for name, _ in scales))}
        | ({"set aside": some(fields, 30)} if fields else {}),
    )
