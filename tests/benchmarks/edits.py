"""Many edits of one knowledge base. Times are CPU time, so they leave out the wait for the disk."""

import contextlib
import io
import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from fastapi.testclient import TestClient

from nicheload.kb.rows import corners_of
from nicheload_cli.main import main as command
from nicheload_cli.web.server import create_app
from nicheload_db import Store

BLOCKS = 10


def milliseconds(job):
    start = time.process_time()
    job()
    return (time.process_time() - start) * 1000


def edits(kb, count):
    """In turn a niche, a member's role, a pin and a name, each of a random entry and each a real change."""
    choose = random.Random(0).choice
    niches = [row for row in kb.rows("niche") if row.min <= row.optmin < row.optmax <= row.max]
    niches = [row for row in niches if (span := kb.factor(row.factor)).min <= row.optmin < row.optmax <= span.max]
    members = [row for row in kb.rows("member") if row.species_id in kb.species and row.community_id in kb.communities]
    communities, species = list(kb.communities), list(kb.species)

    def edit(draft, step):
        share = (step + 1) / (count + 2)
        if step % 4 == 0:
            low, start, end, high = corners_of(niche := choose(niches))
            draft.set_niche(niche.species_id, niche.factor, [low, start + (end - start) * share, end, high])
        elif step % 4 == 1:
            key = choose(members)[:2]
            draft.link(*key, character=not draft.kb.get("member", *key, 0).character)
        elif step % 4 == 2:
            draft.pin(choose(communities), "ph_crit", 4 + share)
        else:
            draft.rename_species(choose(species), f"Planta nova {step}")

    return [lambda draft, step=step: edit(draft, step) for step in range(count)]


def reading_times(store, client):
    def log():
        with contextlib.redirect_stdout(io.StringIO()):
            assert command(["kb", "log", "--kb", str(store.path)]) == 0

    kb = store.load()
    pages = ("/history", "/history?page=9999", f"/history?species={min(kb.species)}", "/history/3", "/history/2")
    jobs = {page: lambda page=page: client.get(page).raise_for_status() for page in pages}
    jobs |= {"kb log": log, "open revision 3": lambda: store.load(3)}
    for name, job in jobs.items():
        print(f"  {name}: {statistics.median(milliseconds(job) for _ in range(3)):.0f} ms", flush=True)


def measure(source, count):
    with tempfile.TemporaryDirectory() as folder:
        source = source or Store.init(Path(folder) / "starter.sqlite").path
        store = Store(shutil.copy(source, Path(folder) / "edited.sqlite"))
        kb, size = store.load(), count // BLOCKS
        client = TestClient(create_app(kb), base_url="http://127.0.0.1")
        planned = edits(kb, count)
        for start in range(0, count, size):
            times = [milliseconds(lambda e=e: store.change(e, "benchmark")) for e in planned[start : start + size]]
            if start in (0, count - size):
                print(f"edits {start + 1} to {start + size}: {statistics.mean(times):.1f} ms each")
        reading_times(store, client)
        assert store.load().revision == kb.revision + count
        print(f"file: {Path(source).stat().st_size / 1e6:.1f} MB, then {store.path.stat().st_size / 1e6:.1f} MB")


def main(inputs):
    for name, source, count in (("the starter", None, 10_000), ("BERN", inputs.bern(), 500)):
        print(f"with {name}:")
        measure(source, count)
