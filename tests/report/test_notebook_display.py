from dataclasses import dataclass

import pandas as pd
import pytest

import nicheload
from nicheload.curation.derivation import Derivation
from nicheload.report import plots
from nicheload.report.examples import EXAMPLE
from tests.support import site

MARKUP = "<img src=x onerror=alert(1)>"
SPECIES = ["Fagus sylvatica", "Luzula luzuloides", "Oxalis acetosella"]


def test_an_explanation_has_a_short_repr_with_its_results():
    explanation = nicheload.explanation(site(site_id="beech"))
    text = repr(explanation)
    assert len(text) < 1000 and "site beech" in text
    assert f"cl_nut_n_kg = {explanation.result['cl_nut_n_kg']:.4g} kg N/ha/a" in text
    assert "problem: temperature_c is missing" in repr(nicheload.explanation(site(temperature_c=None)))


def test_an_explanation_unfolds_step_by_step():
    explanation = nicheload.explanation(site())
    page, table = explanation._repr_html_(), explanation.table()
    assert page.count("<details") == page.count("</details>") == (table["equation"] != "").sum()
    assert page.count("<small>") == len(table) and "2023, eq. 37" in page and "assumption: " in page
    german = nicheload.explanation(site(ph=3.7), language="de")._repr_html_()
    assert "Annahme: " in german and "= 3,7" in german


def test_users_text_stays_text():
    for shown in (nicheload.explanation(site(site_id=MARKUP, texture=MARKUP)), nicheload.derive([*SPECIES, MARKUP])):
        assert "<img" not in shown._repr_html_() and "&lt;img" in shown._repr_html_()


def test_a_derivation_shows_its_limits_and_every_table():
    @dataclass(frozen=True, repr=False)
    class Extended(Derivation):
        further: pd.DataFrame

    derivation = Extended(**vars(nicheload.derive(SPECIES)), further=pd.DataFrame({"remark": ["one more"]}))
    text, page = repr(derivation), derivation._repr_html_()
    assert len(text) < 1000 and f"ph_crit = {derivation.limits['ph_crit'].item():.4g}" in text
    assert ".members (3)" in text and ".further (1)" in text
    assert "Oxalis acetosella" in page and "one more" in page


@pytest.mark.slow
def test_every_figure_shows_as_an_image(tmp_path):
    inputs = (EXAMPLE / "sites.csv", tmp_path / "report.html", EXAMPLE / "profiles.csv")
    figures = nicheload.write_report(*inputs) | nicheload.write_report(*inputs, site="acid-beech")
    assert len(figures) == 6
    for figure in (*figures.values(), plots.rule_graph([("a", "b")], ["b"])):
        assert figure._repr_png_()[0].startswith(b"\x89PNG")
