"""Deposition and uptake of base cations on their way into the sulphur load."""

import pytest

from tests.support import GIVEN_LIMITS, assessed


def test_sodium_traces_the_sea_salt_where_chloride_is_not_measured():
    # 859 eq of sodium come with 1000 of chloride, 37 of Ca, 196 of Mg, 18 of K and 103 of sulphate.
    raw = {f"{ion}_dep_raw_eq": eq for ion, eq in {"na": 859, "ca": 137, "mg": 246, "k": 48, "s": 423}.items()}
    row = assessed(**GIVEN_LIMITS, bc_dep_eq=None, s_dep_kg=None, **raw)
    assert row[["bc_dep_eq", "s_dep_eq", "net_base_deposition_eq"]].tolist() == pytest.approx([180, 320, 180])


@pytest.mark.parametrize("method", ["at-1993", "at-1993-old"])
def test_the_austrian_sulphur_load_adds_deposition_and_subtracts_uptake(method):
    terms = {"cl_acidity_eq": 1200, "bc_dep_eq": 300, "na_dep_eq": 40, "cl_dep_eq": 60, "bc_uptake_eq": 170}
    row = assessed({"method": method}, vegetation_type="beech", **terms)
    assert row["cl_max_s_eq"] == pytest.approx(1200 + 300 + 40 - 60 - 170)
