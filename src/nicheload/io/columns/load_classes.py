"""The classes in which the publications report loads, and colours for them."""

import itertools

import numpy as np

# Lower bounds. Loads: 2023, Tables 22 and 25. Nitrogen exceedance: 2023, Figure 8. Acidity: our decision.
BOUNDS: dict[str, tuple[float, ...]] = {
    "cl_nut_n_kg": (0, 5, 10, 15),
    "cl_max_s_eq": (0, 500, 1000, 1500, 2000, 3000),
    "ex_nut_n_kg": (0, 1e-9, 7.5, 15),
    "ex_acid_eq": (0, 1e-9, 500, 1000),
    "cl_emp_min_kg": (0, 5, 10, 15),
    "ex_emp_n_kg": (0, 1e-9, 7.5, 15),
}
# Steps of viridis, which read alike to colour-blind eyes and in grey. Dark is sensitive, or far exceeded.
_STEPS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")


def class_names(column: str) -> list[str]:
    """
    >>> class_names("cl_nut_n_kg"), class_names("ex_nut_n_kg")
    (['<5', '5-10', '10-15', '>=15'], ['0', '0-7.5', '7.5-15', '>=15'])
    """
    bounds = [f"{round(bound, 3):g}" for bound in BOUNDS[column]]
    first = "0" if bounds[1] == "0" else f"<{bounds[1]}"
    return [first, *(f"{a}-{b}" for a, b in itertools.pairwise(bounds[1:])), f">={bounds[-1]}"]


def class_of(column: str, values: np.ndarray) -> np.ndarray:
    """The position of each value's class, or -1 for a missing value."""
    return np.where(np.isnan(values), -1, np.searchsorted(BOUNDS[column], values, "right") - 1)


def class_colours(column: str) -> list[str]:
    colours = [_STEPS[round(i)] for i in np.linspace(0, len(_STEPS) - 1, len(BOUNDS[column]))]
    return colours[::-1] if column.startswith("ex_") else colours
