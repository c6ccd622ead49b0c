"""The compiled writer of lines. It gives the bytes that Arrow gives, in a quarter of the time."""

from typing import Any

import numpy as np

from nicheload.engine.compiling import compiled, inlined

DECIMALS = 10
SCALE = 10**DECIMALS
# Up to 15 digits, no shorter decimal stands for the same number. Below 0.000001, Arrow writes an exponent.
_LEAST, _MOST = 10**4, 10**15
LONGEST_NUMBER = len("-12345.") + DECIMALS
_ZERO, _MINUS = ord("0"), ord("-")
_TEN, _HALF, _SCALE = np.uint64(10), np.uint64(10 ** (DECIMALS // 2)), np.uint64(SCALE)


def is_short(numbers: Any) -> Any:
    """The numbers that the kernel can write: those that are exact with ten decimals, and neither huge nor tiny."""
    with np.errstate(all="ignore"):
        scaled = np.rint(numbers * SCALE)
        size = np.abs(scaled)
        return ((scaled / SCALE == numbers) & (size >= _LEAST) & (size < _MOST)) | (numbers.view(np.int64) == 0)


@inlined
def _put_digits(out: Any, at: int, value: Any, count: int) -> int:
    for place in range(at + count - 1, at - 1, -1):
        out[np.uint64(place)] = _ZERO + value % _TEN
        value //= _TEN
    return at + count


@inlined
def _put_number(out: Any, at: int, number: float, mark: int) -> int:
    if number < 0:
        out[at] = _MINUS
        at += 1
    scaled = np.uint64(np.rint(abs(number) * SCALE))
    whole, fraction = scaled // _SCALE, scaled % _SCALE
    at = _put_digits(out, at, whole, 1 + (whole > 9) + (whole > 99) + (whole > 999) + (whole > 9999))
    if fraction:
        out[at] = mark
        # Most measured values end within the first half, and the two halves do not wait for each other.
        at = _put_digits(out, at + 1, fraction // _HALF, DECIMALS // 2)
        if fraction % _HALF:
            at = _put_digits(out, at, fraction % _HALF, DECIMALS // 2)
        while out[at - 1] == _ZERO:
            at -= 1
    return at


@inlined
def _put_text(out: Any, at: int, data: Any, start: int, end: int) -> int:
    # Unsigned, as a test for negative indices would keep the loop from being vectorised.
    target, source = np.uint64(at), np.uint64(start)
    for offset in range(np.uint64(end - start)):
        out[target + offset] = data[source + offset]
    return at + end - start


@compiled
def write_lines(
    layout: Any, numbers: Any, odd: Any, odd_texts: Any, codes: Any, texts: Any, marks: Any, out: Any
) -> int:
    """Fill `out` with the lines, and return their length.

    layout: per column, its row in `numbers` (column, line), or -1 minus its row in `codes` (column, line).
    odd: per number, -1 if it is short, else its place in `odd_texts`.
    texts, odd_texts: the start of each text, and the bytes.
    marks: the delimiter, the decimal mark, and the end of a line.
    """
    (starts, data), (odd_starts, odd_data), at = texts, odd_texts, 0
    for line in range(codes.shape[1]):
        for column in layout:
            if column < 0:
                code = codes[-1 - column, line]
                at = _put_text(out, at, data, starts[code], starts[code + 1])
            elif odd[column, line] >= 0:
                code = odd[column, line]
                at = _put_text(out, at, odd_data, odd_starts[code], odd_starts[code + 1])
            else:
                at = _put_number(out, at, numbers[column, line], marks[1])
            out[at] = marks[0]
            at += 1
        at = _put_text(out, at - 1, marks, 2, len(marks))
    return at
