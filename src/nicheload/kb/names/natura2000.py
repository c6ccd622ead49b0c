"""Natura 2000 habitat types, as knowledge bases and users write them."""

import re
from functools import lru_cache

from nicheload.io.decision_tables import DecisionTable

# The last place is a letter in 91AA, 91BA and 91CA alone.
_TYPE = re.compile(r"(?<!\d)\d{2}(?:[0-9A-Z]\d|[A-C]A)")
_LABEL = re.compile(r"^\W*(?:(?:FFH|LRT|Lebensraumtyp|Natura\s*2000|habitat(?: type)?)[\s:-]*)+", re.IGNORECASE)
_THOUSANDS = re.compile(r"(\d)[.,](\d{3})")
# A spreadsheet reads 91E0 as 91 times 10 to the power of 0. No other type looks like a power.
_91E0_AS_NUMBER = re.compile(r"91([.,]0+)?|9[.,]10*E\+?0?1")


def bare_code(text: str) -> str:
    """The code without a label such as LRT, and without the star of a priority habitat.

    >>> bare_code("FFH-LRT 91e0*")
    '91E0'
    """
    return _LABEL.sub("", text).strip("* ").upper()


@lru_cache(4096)
def habitat_types(codes: str) -> frozenset[str]:
    """The types in a text, without stars and suffixes such as BERN's v and pp.

    >>> sorted(habitat_types("*91e0, 9110.0, 3150pp"))
    ['3150', '9110', '91E0']
    """
    text = bare_code(codes)
    if _91E0_AS_NUMBER.fullmatch(text):
        return frozenset({"91E0"})
    grouped = _THOUSANDS.fullmatch(text)
    if grouped:
        text = grouped[1] + grouped[2]
    return frozenset(_TYPE.findall(text))


def eunis_units(habitat_type: str, annex: DecisionTable | None) -> list[str]:
    """The EUNIS units that the table of Annex I types gives for one type."""
    if annex is None:
        return []
    row = annex.row_of(habitat_type)
    return annex["eunis"][row].split() if row >= 0 else []
