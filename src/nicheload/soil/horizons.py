"""KA5 horizon symbols as surveyors write them."""

import re
from dataclasses import dataclass
from functools import cache

_LAYER_NUMBERS = re.compile(r"^(?:[IVX]+\b[\s,;/]*)+(?=\S)|^[IVX]+(?=[a-zA-Z])")
# ICP Forests names the layers that were sampled together: OFH is Of and Oh.
_ICP_LAYER = re.compile(r"(OLFH?|OFH|HFS)\d*", re.IGNORECASE)
_PART = re.compile(r"\d*([a-z]*)([ABCEFGHLMOPRSTY])([a-z]*)\d*")


@dataclass(frozen=True)
class Horizon:
    # What the last part, the dominant one in KA5, is to a root: C, P, Y, F, Fr, Go, Gr, Sw, Sd, Sr, Sg or "".
    barrier: str = ""
    # The row of the hydromorphy table; empty for a dry horizon.
    hydromorphy: str = ""
    podzolic: bool = False
    alluvial: bool = False
    tidal: bool = False
    rocky: bool = False
    forest_floor: bool = False


@cache
def parse_horizon(symbol: str) -> Horizon | None:
    """None if the text is no horizon symbol.

    >>> parse_horizon("II; Sw-Bv").hydromorphy, parse_horizon("aGo").barrier, parse_horizon("rGo").barrier
    ('Sw-X', 'Go', '')
    """
    text = re.sub(r"\([^)]*\)", " ", _LAYER_NUMBERS.sub("", symbol.strip()))
    parts = []
    for piece in filter(None, re.split(r"[-–+°/\s]+", re.sub(r"\s+(?=\d+$)", "", text))):
        # "go" and "GO" are clear; in a longer symbol the case tells prefix from suffix.
        one_case = len(piece.rstrip("0123456789")) <= 2 and (piece.islower() or piece.isupper())
        found = _PART.fullmatch(piece.capitalize() if one_case or _ICP_LAYER.fullmatch(piece) else piece)
        if not found:
            return None
        parts.append(found.groups())
    if not parts:
        return None
    kinds = [_kind(*part) for part in parts]
    alluvial = any("a" in prefix and "r" not in prefix for prefix, _, _ in parts)
    return Horizon(
        barrier={"Gro": "Go"}.get(kinds[-1], "" if kinds[-1].startswith("H") else kinds[-1]),
        hydromorphy=_hydromorphy(kinds, alluvial, parts[0][1] == "M"),
        podzolic=any(re.match(r"Ah?e(?!l|h)|Bb?[hs](?![tv])|Bm", main + suffix) for _, main, suffix in parts),
        alluvial=any("a" in prefix for prefix, _, _ in parts),
        tidal=any(re.search("t[bmp]", prefix) for prefix, _, _ in parts),
        rocky=any(main == "C" and re.search("[mxc]", prefix) for prefix, main, _ in parts),
        forest_floor=all(main in "LO" for _, main, _ in parts),
    )


def _kind(prefix: str, main: str, suffix: str) -> str:
    # Relict (r) and fossil (f) marks tell of water that has gone.
    if main in "GS" and re.search("[rf]", prefix):
        return ""
    if main == "G":
        marks = re.sub("[^or]", "", suffix)
        return "Gr" if marks.endswith("r") else "Gro" if marks == "ro" else "Go"
    if main == "S":
        if "r" in suffix or "g" in suffix:
            return "Sr" if "r" in suffix else "Sg"
        return "Sd" if re.sub("[^dqw]", "", suffix)[-1:] in ("d", "q") else "Sw"
    if main == "H":
        return "Hr" if "r" in suffix else "Hw" if "w" in suffix else "H"
    if main == "F":
        return "Fr" if "r" in suffix else "F"
    return main if main in "CPY" else ""


def _hydromorphy(kinds: list[str], alluvial: bool, starts_with_m: bool) -> str:
    if kinds[-1].startswith("H"):
        return kinds[-1]
    same = {"Sr": "Sd", "Sg": "Sd", "Fr": "Gr"}
    wet = [same.get(kind, kind) for kind in kinds if kind[:1] in ("G", "S") or kind == "Fr"]
    if not wet:
        return ""
    last, simple = wet[-1], wet[-1][:2]
    if len(wet) == len(kinds):
        return f"a{last}" if alluvial and last in ("Go", "Gr") else last
    return f"aM-{simple}" if alluvial and starts_with_m and simple[0] == "G" else f"{simple}-X"
