import re

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.report import page
from nicheload.report.content import Seen
from nicheload.report.examples import EXAMPLE
from nicheload.report.glance import glance_at
from nicheload.report.pruning import for_folding
from tests.support import site


def test_the_picture_of_the_loads_is_to_scale():
    glance = glance_at(nicheload.explanation(site(n_dep_kg=30)))
    html = page.environment().get_template("glance.html").render(glance=glance)
    width = {name: float(size) for name, size in re.findall(r'<rect class="(\w+)"[^>]* width="([\d.]+)%', html)}
    start, result = float(re.search(r'class="range" x="([\d.]+)', html)[1]), glance.result
    drawn = np.array([width["load"], start, start + width["range"]]) * 30 / width["deposition"]
    assert drawn == pytest.approx(result[["cl_nut_n_kg", "cl_emp_min_kg", "cl_emp_max_kg"]].tolist(), abs=0.02)
    assert f"exceeds the modelled load by {30 - result['cl_nut_n_kg']:.1f} kg" in html


def test_a_site_outside_the_niches_stays_in_the_picture_and_fits_poorly():
    glance = glance_at(nicheload.explanation(site(community="Luzulo-Fagetum", ph=8.4)))
    ph = next(sketch for sketch in glance.niches if sketch.column == "ph")
    assert ph.site == 8.4 and 90 < ph.scale.at(ph.site) < 100
    assert glance.fit.words == "fits poorly" and glance.fit.possible_species < glance.fit.species


def test_frequent_notes_say_each_note_once():
    results = nicheload.assess(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv")
    values = Seen.of([results[:5], results[5:]], ()).values
    notes = {kind: dict(found) for kind, found in values["notes"].items()}
    assert sum(notes["warnings"].values()) == 6 and notes["flags"]
    assert not set(notes["warnings"]) & set(notes["flags"])
    assert values["weighing"].run_remarks and not set(values["weighing"].run_remarks) & set(notes["assumptions"])


def test_the_terms_of_a_load_open_in_place_and_none_is_lost():
    steps = nicheload.explanation(site()).steps
    folded = for_folding(steps)

    def derived(roots):
        return sorted(step.name for root in roots for _, step in root.walk() if step.equation and not step.repeated)

    assert folded[0].name == "cl_nut_n_kg" and all(term.inputs for term in folded[0].inputs)
    assert derived(folded) == derived(steps)


@pytest.mark.parametrize(("share", "is_open"), [(0.5, True), (1.1, False)])
def test_the_range_of_the_estimates_stands_beside_the_verdict(share, is_open):
    wood = pd.DataFrame([{"natura2000": "9110", "temperature_c": 7, "precipitation_mm": 1000}])
    low, high = nicheload.assess(wood, estimate=True).iloc[0][["cl_nut_n_estimate_low_kg", "cl_nut_n_estimate_high_kg"]]
    glance = glance_at(nicheload.explanation(wood.assign(n_dep_kg=low + share * (high - low)), estimate=True))
    html = page.environment().get_template("glance.html").render(glance=glance)
    assert f"{low:.1f} to {high:.1f}" in html and ("leave open" in html) == is_open
