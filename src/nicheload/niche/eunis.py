"""EUNIS codes, as knowledge bases write them."""

import re
from functools import lru_cache


@lru_cache(4096)
def main_code(codes: str) -> str:
    """The first of a community's EUNIS codes.

    >>> main_code("C1.141, C1.21")
    'C1.141'
    """
    return re.split(r"[,;/\s]+", codes.strip())[0].upper()


def unit_of(eunis: str) -> str:
    """The level of EUNIS at which ESy has its lists.

    >>> [unit_of(code) for code in ("T1811, T17", "MA2241", "C1.141")]
    ['T18', 'MA224', 'C1.1']
    """
    code = main_code(eunis)
    if code.startswith("M"):
        return code[:5]
    if "." in code:
        return code[:4]
    return code[:3]


def is_forest(eunis: str) -> bool:
    """Whether the code is one of forest: T, a wooded dune, or G before 2021.

    >>> [is_forest(code) for code in ("T18", "N1F", "S26", "")]
    [True, True, False, False]
    """
    return main_code(eunis).startswith(("T", "G", "N1D", "N1E", "N1F", "N1G"))
