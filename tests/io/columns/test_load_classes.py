import numpy as np
import pytest

from nicheload.io.columns.load_classes import class_names, class_of


@pytest.mark.parametrize(
    ("column", "classes"),
    [
        ("cl_nut_n_kg", {0: "<5", 4.99: "<5", 5: "5-10", 10: "10-15", 15: ">=15"}),
        ("cl_max_s_eq", {0: "<500", 500: "500-1000", 2999: "2000-3000", 3000: ">=3000"}),
        ("ex_nut_n_kg", {0: "0", 0.001: "0-7.5", 7.5: "7.5-15", 15: ">=15"}),
    ],
)
def test_a_value_on_a_boundary_is_in_the_class_above(column, classes):
    found = class_of(column, np.array(list(classes), float))
    assert [class_names(column)[position] for position in found] == list(classes.values())
