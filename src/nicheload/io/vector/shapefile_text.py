"""The encoding of a Shapefile's texts, which stand in its .dbf file."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nicheload.errors import NicheloadError, warn

# GDAL is asked for this encoding, which hands every byte through.
BYTES_AS_TEXT = "ISO-8859-1"
# The code pages of dBASE's language byte, for the languages of Europe.
_LANGUAGE_BYTES = {
    "cp437": (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp737": (106,),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp861": (103,),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1252": (3, 87, 88, 89),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1257": (204,),
}
# An accented Latin letter in UTF-8. In any code page, these two bytes make no word.
_UTF_8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_ENTRY_BYTES = 32
_NAME_BYTES = 10


class _Text(NamedTuple):
    raw: bytes
    # A text that fills its field may end in the middle of a letter.
    fills_field: bool

    def fits(self, encoding: str) -> bool:
        try:
            codecs.getincrementaldecoder(encoding)().decode(self.raw, final=not self.fills_field)
        except UnicodeError:
            return False
        return True


def decoded(text: str, encoding: str) -> str:
    """`encoding_of` has checked all texts, so only half a letter at the end of a field is dropped."""
    return text.encode(BYTES_AS_TEXT).decode(encoding, errors="ignore")


def encoding_of(name: str, path: Path, given: str | None) -> str:
    """The one given, that of the .cpg file, that of the language byte, UTF-8 or Windows-1252, in this order."""
    if given and not _codec(given):
        raise NicheloadError("unknown encoding '{0}'; try utf-8, cp1252 or cp1250", given)
    table = _part(path, ".dbf")
    texts = list(dict.fromkeys(_texts_beyond_ascii(table))) if table else []
    if not table or not texts:
        return "utf-8"
    stated = _stated(name, path, table)
    utf_8 = [text for text in texts if text.fits("utf-8")]
    has_utf_8_letters = any(_UTF_8_LETTER.search(text.raw) for text in utf_8)
    all_utf_8 = len(utf_8) == len(texts) and any(not text.raw.decode(errors="ignore").isascii() for text in texts)
    if given:
        encoding = str(_codec(given))
        if stated and stated != encoding:
            warn("{0}: states the encoding {1}, but is read as {2}, as --encoding says", name, stated, given)
    elif all_utf_8 and (has_utf_8_letters or not stated):
        # Many programs write UTF-8, and leave the language byte or the .cpg file as it was.
        encoding = "utf-8"
        if stated not in (None, encoding):
            warn("{0}: states the encoding {1}, but its texts are UTF-8 and are read so", name, stated)
    elif stated:
        encoding = stated
    elif has_utf_8_letters:
        encoding = "utf-8"
    else:
        encoding = "cp1252"
        warn("{0}: is not UTF-8 and was read as Windows-1252; --encoding names another", name)
    for text in texts:
        if not text.fits(encoding):
            raise NicheloadError(
                "{0}: the text '{1}' is not valid {2}; name the Shapefile's encoding with --encoding or in a .cpg file",
                name,
                text.raw.decode(encoding, errors="replace"),
                encoding,
            )
    return encoding


def _part(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _codec(name: str) -> str | None:
    """Python's name for it. A .dbf file holds only encodings that extend ASCII."""
    try:
        found = codecs.lookup(name).name.removesuffix("-sig")
        return found if b"a".decode(found) == "a" else None
    except (LookupError, ValueError):
        return None


def _stated(name: str, path: Path, table: Path) -> str | None:
    page_file = _part(path, ".cpg")
    page = page_file.read_bytes()[:80].decode("ascii", errors="ignore").replace("\0", "").strip() if page_file else ""
    if page:
        # ArcGIS writes 1252, ANSI 1252, OEM 850, 88591 or 65001.
        spelled = re.sub(r"(?i)^(ansi|oem|windows|cp)[ _-]*(?=\d)", "", page)
        spelled = re.sub(r"(?i)^(iso)?[ _-]*8859[ _-]*", "iso8859-", spelled)
        if found := _codec(f"cp{spelled}" if spelled.isdigit() else spelled):
            return found
        warn("{0}: its .cpg file names the unknown encoding '{1}', and is not used", name, page)
    with table.open("rb") as stream:
        language = stream.read(_ENTRY_BYTES)[29]
    return next((encoding for encoding, languages in _LANGUAGE_BYTES.items() if language in languages), None)


def _texts_beyond_ascii(table: Path) -> Iterator[_Text]:
    """Column names and cells. A damaged file is left for GDAL to report."""
    with table.open("rb") as stream:
        head = stream.read(_ENTRY_BYTES)
        head_size, record_size = int.from_bytes(head[8:10], "little"), int.from_bytes(head[10:12], "little")
        entries = stream.read(max(head_size - _ENTRY_BYTES, 0))
        # A record's first byte marks it as deleted or not.
        spans, start = [], 1
        for at in range(0, len(entries) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
            entry = entries[at : at + _ENTRY_BYTES]
            if entry.startswith(b"\r"):
                break
            name, kind, width = entry[:11].partition(b"\0")[0], entry[11:12], entry[16]
            if not name.isascii():
                yield _Text(name, len(name) >= _NAME_BYTES)
            if kind == b"C":
                spans.append((start, width))
            start += width
        while record := stream.read(record_size):
            if record.isascii() or record.startswith(b"*"):
                continue
            for start, width in spans:
                cell = record[start : start + width].partition(b"\0")[0].rstrip(b" ")
                if not cell.isascii():
                    yield _Text(cell, len(cell) == width)
