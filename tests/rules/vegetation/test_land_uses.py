import pytest

import nicheload
from tests.support import assessed, site


@pytest.mark.parametrize(("code", "same_as"), [(231, 321), (23, 321), (324, 313), (31, 313), ("3.1", 313), (42, 421)])
def test_further_corine_classes_are_read_as_receptors(code, same_as):
    found = assessed(land_use=code)
    assert found["problems"] == "" and found["community"] == assessed(land_use=same_as)["community"]


def test_a_level_2_class_has_the_candidates_of_all_its_classes():
    def candidates(code):
        return set(nicheload.assign(site(land_use=code), top=120)["community"])

    assert candidates(41) == candidates(411) | candidates(412)
    assert candidates(32) == candidates(321) | candidates(322) | candidates(324)


def test_sands_get_the_vegetation_of_sand():
    assert assessed(land_use=331, texture="Ss", vegetation_period_d=170)["eunis"][:3] in ("R1P", "R1Q")


def test_the_natural_wood_grows_whatever_stands_there():
    assert assessed(land_use=312)["eunis"].startswith("T3")
    natural = assessed({"set": {"forest": "natural"}}, land_use=312)
    assert natural["community"] == "Luzulo-Fagetum" and "whatever trees stand there" in natural["assumptions"]
    assert assessed({"set": {"forest": "natural"}}, land_use=321)["eunis"].startswith("R")


def test_a_table_of_present_uses_need_not_know_the_further_classes(tmp_path):
    rows = "land_use,current_use\n311 312 313,forest\n321 322 421,grassland\n411 412,wetland\n"
    (tmp_path / "uses.csv").write_text(f"# source: ours\n{rows}")
    (tmp_path / "own.toml").write_text('[tables]\npresent_uses = "uses.csv"\n')
    assert nicheload.carbon(site(), method=tmp_path / "own.toml")["current_use"].item() == "forest"
    assert nicheload.carbon(site(land_use=231))["current_use"].item() == "grassland"
