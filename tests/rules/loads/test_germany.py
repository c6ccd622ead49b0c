"""The loads of Germany's receptors against the published shares of their classes."""

import pytest

import nicheload
from tests.validation import germany


@pytest.mark.parametrize(("kb", "most"), [("bern", 18), (None, 12)])
def test_the_classes_of_the_nitrogen_load(shared, kb, most, request):
    folder = shared / "germany" / "data"
    cells = germany.receptors(folder).iloc[::7]
    results = nicheload.assess(cells, kb=kb and request.getfixturevalue(kb), estimate=True)
    assert results["cl_nut_n_kg"].notna().mean() > 0.98 and germany.gap(folder, results, "cl_nut_n_kg") <= most


def test_the_natural_vegetation_is_mostly_beech(shared, bern):
    cells = germany.receptors(shared / "germany" / "data").iloc[::7]
    types, _ = germany.natural_vegetation(cells, bern, country="Germany")
    assert types["beech"] >= 45 and types["pine"] <= 12
