import base64
import re

import pandas as pd
import pytest

import nicheload
from tests.support import GIVEN_LIMITS, assessed, random_sites, site

MARKUP = "<script>alert('$x^$')</script>"


def report(tmp_path, sites, **options):
    figures = nicheload.write_report(sites, tmp_path / "r.html", **options)
    return (tmp_path / "r.html").read_text("utf-8"), figures


def test_a_site_report_is_complete_and_self_contained(tmp_path):
    html, figures = report(tmp_path, site(site_id=MARKUP))
    result = assessed()
    for part in (
        f"{result['cl_nut_n_kg']:.1f}",
        result["community"],
        result["ph_crit_species"],
        "Derivation",
        "sha256",
        "model-labelled",
    ):
        assert part in html
    assert set(figures) == {"niches", "balances", "load_function"} and "Empirical critical load" in html
    assert "<script" not in html and "&lt;script&gt;" in html
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', html))
    point = figures["load_function"].axes[0].lines[-1].get_xydata()[0]
    assert point == pytest.approx([result["n_dep_eq"], result["s_dep_eq"]])


def test_a_report_in_german(tmp_path):
    html, _ = report(tmp_path, site(), language="de")
    assert f"{assessed()['cl_nut_n_kg']:.1f}".replace(".", ",") in html
    assert "Herleitung" in html and "Basensättigung aus dem pH-Wert abgeleitet" in html and "Assumptions" not in html
    assert "Stickstoff" in "".join(base64.b64decode(image).decode() for image in re.findall(r'base64,([^"]*)', html))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        GIVEN_LIMITS,
        {"ph": 99},
        {"bc_dep_eq": None},
        {"n_dep_kg": None},
        {"community": 7},
        {"land_use": 421},
        {"cl_nut_n_kg": 9},
    ],
)
def test_reports_on_incomplete_sites_show_no_false_numbers(tmp_path, changes):
    html, _ = report(tmp_path, site(**changes))
    assert not re.search(r"\b(nan|None|&lt;NA&gt;)\b", re.sub(r"base64,[^\"]*", "", html))
    assert ('class="error"' in html) == bool(assessed(**changes)["problems"])


def test_a_report_on_many_sites_stays_small(tmp_path):
    sites = random_sites(20_000).assign(x=lambda s: s["ph"] * 1e5, y=lambda s: s["cn_ratio"] * 1e4, area_ha=2)
    sites.loc[::10, "texture"] = MARKUP
    years = pd.DataFrame({"year": [2000, 2020], "scenario": MARKUP, "n_dep_kg": [25, 12], "s_dep_kg": [9, 3]})
    html, figures = report(tmp_path, sites, deposition=years)
    assert set(figures) == {"map", "distributions", "exceedance"} and len(html) < 500_000
    assert "(60 / 4000)" in html and "<script" not in html


def test_plots_as_files(cli, example):
    cli("report", "sites.csv", "--profiles", "profiles.csv", "--site", "raised-bog", "--plots", "plots", expect=0)
    assert (example / "plots" / "niches.png").read_bytes().startswith(b"\x89PNG")
    cli("report", "sites.csv", "-o", "r.pdf").refused(".html")
