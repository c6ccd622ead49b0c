"""The workbench's pages with BERN, at their first call and at later ones."""

import statistics

from fastapi.testclient import TestClient

import nicheload
from nicheload_cli.web.server import create_app
from tests.benchmarks.measuring import seconds


def main(inputs):
    kb = inputs.kb()
    largest = max(kb.communities, key=lambda number: len(kb.members(number)))
    common = max(kb.species, key=lambda number: len(kb.rows_by("member", "species_id").get(number, [])))
    client = TestClient(create_app(nicheload.open_kb(inputs.bern())), base_url="http://127.0.0.1")
    for path in (
        "/species?page=40", "/species?q=carex", "/communities?q=T17", f"/species/{common}", f"/community/{largest}",
        f"/plot/community/{largest}.svg", "/check", "/history", "/history/2",
    ):  # fmt: skip
        first, *later = (seconds(lambda path=path: client.get(path).raise_for_status()) for _ in range(6))
        print(f"{path}: first {first * 1000:.0f} ms, then {statistics.median(later) * 1000:.0f} ms")
