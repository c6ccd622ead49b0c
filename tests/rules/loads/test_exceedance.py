import pandas as pd
import pytest

import nicheload
from tests.support import assessed, site


@pytest.mark.parametrize(
    ("n", "s", "ex_n", "ex_s", "region"),
    [(300, 300, 0, 0, 0), (600, 400, 0, 0, 0), (1200, 0, 200, 0, 1), (1500, 100, 500, 100, 2), (900, 600, 250, 250, 3),
     (300, 1200, 100, 400, 4), (100, 900, 0, 100, 5)],
)  # fmt: skip
def test_exceedance_regions(n, s, ex_n, ex_s, region):
    loads = pd.DataFrame([{"cl_min_n_eq": 200, "cl_max_n_eq": 1000, "cl_max_s_eq": 800, "n_dep_eq": n, "s_dep_eq": s}])
    assert nicheload.exceed(loads).loc[0, ["ex_n_eq", "ex_s_eq", "ex_region"]].tolist() == [ex_n, ex_s, region]


def test_exceedance_of_odd_functions():
    loads = pd.DataFrame({"cl_min_n_eq": [0, 200, 900], "cl_max_n_eq": [0, 200, 500], "cl_max_s_eq": [0, 0, 100]})
    found = nicheload.exceed(loads, fill={"n_dep_eq": 700, "s_dep_eq": 300})
    assert found["ex_acid_eq"][:2].tolist() == [1000, 800] and found["ex_region"][:2].tolist() == [9, 2]
    assert "minimum critical load is above" in found["problems"][2] and pd.isna(found["ex_acid_eq"][2])


def test_an_old_exceedance_is_never_taken_as_given():
    again = nicheload.exceed(nicheload.assess(site()).assign(n_dep_kg=50))
    assert again["ex_nut_n_kg"][0] == pytest.approx(50 - again["cl_nut_n_kg"][0])
    assert again["input_ex_nut_n_kg"][0] == assessed()["ex_nut_n_kg"]


def test_the_norwegian_exceedances(shared):
    niva = pd.read_csv(shared / "field/niva-exceedance.csv")
    names = {"clminn": "cl_min_n_eq", "clmaxnoaa": "cl_max_n_eq", "clmins": "cl_min_s_eq", "clmaxsoaa": "cl_max_s_eq"}
    names |= {"ndep": "n_dep_eq", "sdep": "s_dep_eq"}
    found = nicheload.exceed(10 * niva[list(names)].rename(columns=names))
    assert found[["ex_n_eq", "ex_s_eq"]].to_numpy() == pytest.approx(10 * niva[["ex_n", "ex_s"]].to_numpy(), abs=1e-3)
    assert found["ex_region"].tolist() == niva["region"].tolist()
