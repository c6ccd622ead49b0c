"""Read GML through a cleaned copy, so that GDAL fetches no schema and writes nothing beside the input."""

import codecs
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from nicheload.errors import NicheloadError, some
from nicheload.extras import require

# GDAL knows these without asking a server.
_KNOWN_CRS = re.compile(r"(urn:|EPSG:|CRS:|https?://www\.opengis\.net/(def/crs/|gml/srs/epsg\.xml#))[\w:.,/-]+", re.I)
# The names of the German surveying offices.
_GERMAN_CRS = {"urn:adv:crs:ETRS89_UTM32": "EPSG:25832", "urn:adv:crs:ETRS89_UTM33": "EPSG:25833"}
# GDAL goes by content, and would take a file with such an element for a pointer to other files or hosts.
_OTHER_FORMAT = re.compile(r"(OGR|GDAL|VRT)[^:]*(DataSource|Dataset).*|GDAL_.*|.*Capabilities.*", re.I)
# Left to guess, GDAL reads the habitat type 91E0 as the number 91, and the id 007 as 7.
_OPTIONS = {"GML_FIELDTYPES": "ALWAYS_STRING", "GML_DOWNLOAD_WFS_SCHEMA": "NO", "GML_SKIP_RESOLVE_ELEMS": "ALL"}
# GDAL's options hold for all threads.
_OPTIONS_IN_USE = threading.Lock()


class _Cleaner:
    """Copies elements and text as UTF-8, without what points to schemas or to unknown reference systems."""

    def __init__(self, name: str, target: TextIO) -> None:
        self._name, self._target = name, target
        self._is_gml = False
        # The code that the open element links to, for as long as it has no content of its own.
        self._linked = ""
        self.systems: set[str] = set()

    def copy(self, path: Path) -> None:
        with path.open("rb") as stream:
            # An editor that saves as UTF-16 leaves the declared encoding as it was.
            is_utf_16 = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        parser = expat.ParserCreate("UTF-16" if is_utf_16 else None)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        self._target.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        try:
            with path.open("rb") as stream:
                parser.ParseFile(stream)
        except NicheloadError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise NicheloadError(
                "{0}: is not valid GML, or not in the encoding that it states ({1}); export it anew", self._name, error
            ) from None
        if not self._is_gml:
            raise NicheloadError("{0}: is not a {1} file", self._name, "GML")

    def _refuse_doctype(self, *declared: Any) -> None:
        raise NicheloadError("{0}: has a DOCTYPE, which can point to other files; export it anew", self._name)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if _OTHER_FORMAT.fullmatch(tag):
            raise NicheloadError("{0}: is not a {1} file", self._name, "GML")
        self._target.write(f"<{tag}")
        self._linked = ""
        for key, value in attributes.items():
            self._is_gml |= key.startswith("xmlns") and "opengis.net/gml" in value
            if key.endswith(":href"):
                self._linked = re.split("[/#]", value.rstrip("/"))[-1]
            if key.lower().endswith("srsname"):
                value = _GERMAN_CRS.get(value.partition("*")[0], value)
                if not tag.endswith(("Envelope", "Box")):
                    self.systems.add(value)
                if not _KNOWN_CRS.fullmatch(value):
                    continue
            if not key.lower().endswith("schemalocation"):
                self._target.write(f" {key}={quoteattr(value)}")
        self._target.write(">")

    def _text(self, text: str) -> None:
        if text.strip():
            self._linked = ""
        self._target.write(escape(text))

    def _end(self, tag: str) -> None:
        """INSPIRE gives a code as a link into its list. GDAL would drop it, so the link's end becomes the text."""
        self._target.write(f"{escape(self._linked)}</{tag}>")
        self._linked = ""


@contextmanager
def cleaned_copy(name: str, path: Path) -> Iterator[Path]:
    """A copy that GDAL may read within this block."""
    pyogrio = require("pyogrio", "geo")
    with tempfile.TemporaryDirectory(prefix="nicheload-") as folder:
        copy = Path(folder) / "map.gml"
        with copy.open("w", encoding="utf-8") as target:
            cleaner = _Cleaner(name, target)
            cleaner.copy(path)
        _refuse_mixed_systems(name, cleaner.systems)
        with _OPTIONS_IN_USE:
            before = {option: pyogrio.get_gdal_config_option(option) for option in _OPTIONS}
            pyogrio.set_gdal_config_options(_OPTIONS)
            try:
                yield copy
            finally:
                pyogrio.set_gdal_config_options(before)


def _refuse_mixed_systems(name: str, systems: set[str]) -> None:
    """GDAL would read all features in one of them. A system's code ends each spelling of its name."""
    if len({re.split("[:/#]", system)[-1] for system in systems}) > 1:
        raise NicheloadError("{0}: mixes the reference systems {1}; export it in one", name, some(sorted(systems)))


def plain_columns(frame: Any, layer: str) -> Any:
    """Join the values of a repeated element, and drop bounding boxes and ids that only count the features."""
    frame = frame.drop(columns=["lowerCorner", "upperCorner"], errors="ignore")
    counting = [f"{layer}.{count}" for count in range(len(frame))]
    frame = frame.drop(columns=[key for key in ("gml_id", "fid") if key in frame and frame[key].tolist() == counting])
    for column in [column for column, kind in frame.dtypes.items() if kind.name == "object"]:
        frame[column] = frame[column].map(_joined, na_action="ignore").astype("str")
    return frame


def _joined(cell: Any) -> str:
    return "; ".join(map(str, cell)) if isinstance(cell, list | np.ndarray) else str(cell)
