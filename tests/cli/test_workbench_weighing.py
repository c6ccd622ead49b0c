import re

import pytest

from nicheload.kb.starter import starter
from nicheload.report.examples import EXAMPLE
from tests.cli.workbench_support import GERMAN, client_of, send


def unfolded(html):
    return re.sub(r"<details.*?</details>", "", html, flags=re.S)


@pytest.fixture(scope="module")
def client():
    return client_of(starter())


@pytest.fixture(scope="module")
def results(client):
    return send(client, "/assess", sites_file=EXAMPLE / "sites.csv", profiles_file=EXAMPLE / "profiles.csv")


def test_four_rows_of_the_demo_show_at_most_two_warnings(results):
    counts = [line.count("notice warning") for line in results.text.split('<tr class="notes">')[1:]]
    assert [count for count in counts if count] == [1, 1, 1, 2]
    assert "Further warnings (1)" in results.text and "weathering is above" not in unfolded(results.text)
    assert results.text.count("Na and Cl deposition count as sea salt") == 1
    assert results.text.count("fits well") == 13 and "Possibility" not in results.text


def test_a_site_opens_on_one_screen_and_a_closed_derivation(client, results):
    html = client.get(f"{results.url.path}/explain/0").text
    screen, _, tree = html.partition('<ul class="tree">')
    for part in ("The site is", "The community fits well.", 'class="site"', 'class="loads"', "Most worth measuring"):
        assert part in screen
    assert "<details open" not in html and tree.index("cl_nut_n_kg") < tree.index("community_id")
    assert set(re.findall(r'href="#(term-\w+)', tree)) <= set(re.findall(r'id="(term-\w+)', tree))


@pytest.mark.parametrize(("headers", "warning"), [({}, "is unusual"), (GERMAN, "ungewöhnlich")])
def test_no_warning_of_a_permit_test_is_folded(client, headers, warning):
    areas = b"site_id,natura2000,n_dep_kg,project_n_kg\nA,7110,900,0.1\nB,9110,12,0.1\n"
    address = send(client, "/screen", sites_file=("areas.csv", areas)).url.path
    html = client.get(address, headers=headers).text
    assert warning in html and html.count(warning) == unfolded(html).count(warning)
