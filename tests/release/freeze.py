"""Keeps what a release promises, for all later ones to be held to: python -m tests.release.freeze

Run it on the release's own commit. It writes the surface, and files as a user of that release would have them.
"""

import contextlib
import json
import shlex
from pathlib import Path

import pandas as pd

import nicheload
from nicheload_cli.main import main
from tests.release import surface
from tests.support import site
from tests.weathering_cases import SAND

SOIL = "clay_pct=9 c_org_kg_m2=9 depth_m=0.8 water_pct=24 ph=3.9 base_saturation_pct=14 cn_ratio=21 wetness_pct=20"
EDITS = (
    'kb add-species "Fagus sylvatica" --niche pH=3,3.5,7,8 --niche BS=5,12,90,100 --niche CN=9,12,24,30',
    'kb add-species "Luzula luzuloides" --ellenberg R=3,N=4 --synonym "Luzula albida"',
    f'kb set soil "Saure Braunerde, lößhaltig" {SOIL}',
    "kb add-community Luzulo-Fagetum --species species.txt --eunis T181 --natura2000 9110",
    "kb link Luzulo-Fagetum 1 --dominance dominant --soil 1",
    "kb set community Luzulo-Fagetum ph_crit=4.4",
    "kb revert 7",
    "kb set community Luzulo-Fagetum n_crit_mg_l=1.5",
)
RUNS = (
    "kb export export.xlsx",
    "kb export export-text --format text",
    "kb export export-bern --format bern",
    "assess sites.csv --fill bc_dep_eq=150 --set f_de_peat=0.7 -o results.csv",
    "limits -o limits.csv",
    # After the exports and runs, so that they belong to a past revision.
    "kb set species 1 pH.optmin=3.8 -m later --author tester",
)


def write_user_files():
    Path("species.txt").write_text("Fagus sylvatica\nLuzula albida\n")
    site(bc_dep_eq=None).to_csv("sites.csv", index=False)
    edits = [f'{edit} -m "Änderung {number}" --author tester' for number, edit in enumerate(EDITS, 2)]
    for line in ("kb init --empty --author tester", *edits, *RUNS):
        assert main([*shlex.split(line), "--kb", "mine.sqlite"]) == 0, line
    site(community="Genisto pilosae-Callunetum", texture="Ss").to_csv("heath.csv", index=False)
    assert main(["assess", "heath.csv", "-o", "heath-loads.csv"]) == 0
    write_other_records()
    states = [nicheload.open_kb("mine.sqlite", n) for n in range(1, nicheload.open_kb("mine.sqlite").revision + 1)]
    rows = {table: list(map(list, states[-1].rows(table))) for table in states[-1].tables}
    write_json("content.json", {"fingerprints": [state.fingerprint for state in states], "rows": rows})


def write_other_records():
    """A record that Python wrote, one of a German result, and one of a command that takes no knowledge base."""
    nicheload.assign("heath.csv", top=2, fill={"altitude_m": 40}, set={"gamma": 0.3}, output="from-python.csv")
    assert main(["screen", "heath.csv", "--project", "0,4", "--lang", "de", "-o", "german.csv"]) == 0
    pd.DataFrame([SAND]).to_csv("elements.csv", index=False)
    assert main(["minerals", "elements.csv", "-o", "minerals.csv"]) == 0


def write_json(name, content):
    """An entry a line, so that the file stays short and a diff readable."""

    def entries(part):
        lines = (f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in part.items())
        return "{\n" + ",\n".join(lines) + "\n }"

    parts = (
        f' "{key}": {entries(part) if isinstance(part, dict) else json.dumps(part)}' for key, part in content.items()
    )
    Path(name).write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    folder = Path(__file__).parent / nicheload.__version__
    folder.mkdir()
    with contextlib.chdir(folder):
        parts = (surface.names, surface.flags, surface.routes, surface.columns, surface.vocabulary)
        write_json("surface.json", {part.__name__: part() for part in parts})
        write_user_files()
