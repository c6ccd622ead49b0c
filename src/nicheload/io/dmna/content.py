"""What a DMNA file holds, by its header and its name: gas, kind of value, period and program."""

import re
from dataclasses import dataclass

from nicheload.io.dmna.header import Header

ARTP = {"total": "X", "dry": "XD", "wet": "XW", "concentration": "C", "uncertainty": "E"}

_KIND_BY_ARTP = {artp: kind for kind, artp in ARTP.items()}
_KIND_BY_NAME = {"dep": "total", "dry": "dry", "wet": "wet", "y00": "concentration", "j00": "concentration"}
# Daily and hourly peaks are d or h and a rank; German runs write t or s. An i marks the time of the peak.
_NAME = re.compile(r"(?P<gas>.+)-(?P<kind>dep|dry|wet|[yj]00|[dhts]\d\d)(?P<role>[azsi])\d*(?![a-z])")
_TIME = re.compile(r"(?:(\d{1,6})\.)?(\d{1,7}):(\d\d):(\d\d)", re.ASCII)


@dataclass(frozen=True)
class Content:
    # Both are empty where the file does not say.
    gas: str
    kind: str
    # For an uncertainty, the kind of the values that it belongs to.
    error_of: str = ""


def content_of(header: Header) -> Content:
    # The key `file` keeps the model's own name for a file that was renamed.
    matches = (_NAME.match(name.lower()) for name in (header.path.stem, header.text("file")))
    names = [match for match in matches if match]
    gas, named_kind, is_named_error = header.text("name").upper(), "", False
    if names:
        gas = gas or names[0]["gas"].upper()
        named_kind = _KIND_BY_NAME.get(names[0]["kind"], "peak")
        is_named_error = names[0]["role"] == "s"
    kind = _KIND_BY_ARTP.get(header.text("artp").upper(), "")
    if kind == "uncertainty" or header.text("form").startswith("dev%") or (is_named_error and not kind):
        return Content(gas, "uncertainty", named_kind)
    kind = kind or named_kind
    # `artp` does not tell a peak from a yearly mean.
    if kind == "concentration" and any(name["kind"] not in _KIND_BY_NAME for name in names):
        kind = "peak"
    return Content(gas, kind)


def is_time_series(header: Header) -> bool:
    has_times = re.search(r"%[\d.]*l?t", header.text("form")) is not None
    return has_times or "t" in header.text("axes").lower() or header.text("dims") == "1"


def period_days(header: Header) -> float | None:
    start, end = _days(header.text("t1") or "00:00:00"), _days(header.text("t2"))
    if start is None or end is None:
        return None
    return round(end - start, 6)


def _days(text: str) -> float | None:
    match = _TIME.fullmatch(text)
    if not match:
        return None
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return days + (hours * 3600 + minutes * 60 + seconds) / 86_400


def program_of(header: Header) -> str:
    return ", ".join(filter(None, [header.text("prgm"), header.text("idnt")]))
