"""The header of a DMNA file: a key and its values on each line, up to a line that starts with a star."""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from nicheload.errors import NicheloadError, some
from nicheload.io.dmna.folders import Folder, opened

MAX_HEADER_BYTES = 64 * 1024
MAX_LINE_CHARACTERS = 1000

_OTHER_SPELLINGS = {"x0": "xmin", "y0": "ymin", "delt": "delta", "dd": "delta", "gakrx": "refx", "gakry": "refy"}
_KEYS = {
    "artp", "axes", "cmpr", "data", "delta", "dims", "fact", "file", "form", "ggcs", "hghb", "idnt", "lowb", "lsbf",
    "mode", "name", "prgm", "refx", "refy", "sequ", "size", "t1", "t2", "unit", "xmin", "ymin",
}  # fmt: skip
# A quoted string, a remark, or a bare word.
_WORD = re.compile(r"""\"([^"]*)"?|('.*)|([^\s;"']+)""")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Header:
    path: Path
    entries: dict[str, list[str]]

    def text(self, key: str) -> str:
        return " ".join(self.entries.get(key, [])).strip()

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self.entries and default is not None:
            return default
        number = as_number(self.text(key))
        if number is None:
            raise self.fault(key)
        return number

    def integers(self, key: str, count: int) -> list[int]:
        words = self.text(key).split()
        if len(words) != count or not all(re.fullmatch(r"[+-]?[0-9]{1,18}", word) for word in words):
            raise self.fault(key)
        return [int(word) for word in words]

    def fault(self, key: str) -> NicheloadError:
        if key not in self.entries:
            return NicheloadError("{0}: its header lacks '{1}'", self.path, key)
        return NicheloadError("{0}: '{1}' in its header cannot be '{2}'", self.path, key, some([self.text(key)]))


def as_number(text: str) -> float | None:
    """
    >>> as_number("-112,5"), as_number("1e999")
    (-112.5, None)
    """
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def read_header(folder: Folder, path: Path) -> Header:
    with opened(folder, path) as stream:
        lines = header_lines(stream, path)
    entries: dict[str, list[str]] = {}
    for line in lines:
        words = [quoted or bare for quoted, remark, bare in _WORD.findall(_decoded(line)) if not remark]
        if not words:
            continue
        key = _OTHER_SPELLINGS.get(words[0].lower(), words[0].lower())
        if key in _KEYS and not _agree(entries.setdefault(key, words[1:]), words[1:]):
            raise NicheloadError("{0}: its header gives '{1}' twice, with different values", path, key)
    return Header(path, entries)


def header_lines(stream: IO[bytes], path: Path) -> list[bytes]:
    """Leaves the stream at the first value."""
    lines: list[bytes] = []
    left = MAX_HEADER_BYTES
    while line := stream.readline(left):
        left -= len(line)
        if line.startswith(b"*"):
            return lines
        lines.append(line.removeprefix(codecs.BOM_UTF8))
    if not lines:
        raise NicheloadError("{0}: is empty", path)
    if lines[0].startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\r*" in lines[0]:
        raise NicheloadError("{0}: was saved as UTF-16 or with old Mac line ends; use the model's own file", path)
    raise NicheloadError("{0}: is not a DMNA file, as no line with a * ends its header", path)


def _decoded(line: bytes) -> str:
    try:
        text = line.decode("utf-8")
    except UnicodeDecodeError:
        text = line.decode("latin-1")
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text[:MAX_LINE_CHARACTERS])


def _agree(first: list[str], second: list[str]) -> bool:
    number = as_number(" ".join(first))
    return first == second or (number is not None and number == as_number(" ".join(second)))
