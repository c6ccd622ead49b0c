import os
import signal
import socket

import dask
import pandas as pd
import pytest
from distributed import LocalCluster

import nicheload
from nicheload.errors import collected_warnings
from nicheload.kb.rows import TABLES, Record
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline import cluster as module
from nicheload.pipeline.steps.assess import assess_step
from nicheload.pipeline.study import Study, collected
from nicheload.text.messages import worded
from tests.support import random_sites, site

pytestmark = pytest.mark.slow

# With None, Dask would still open its HTTP server, on port 8787.
FREE_PORT = "127.0.0.1:0"


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=FREE_PORT) as running:
        yield running


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder, sites = tmp_path_factory.mktemp("parts"), random_sites(2400)
    for part in range(12):
        sites[200 * part : 200 * part + 200].to_parquet(folder / f"part.{part}.parquet", index=False)
    return folder


def test_a_cluster_writes_the_same_file(cli, cluster, parts, tmp_path):
    cli("assess", parts, "-o", tmp_path / "local.csv", expect=0)
    cli("assess", parts, "-o", tmp_path / "dask.csv", "--scheduler", cluster.scheduler_address, expect=0)
    assert (tmp_path / "local.csv").read_bytes() == (tmp_path / "dask.csv").read_bytes()
    assert pd.read_csv(tmp_path / "dask.csv")["site_id"].tolist() == [f"s{i}" for i in range(2400)]


def test_the_tallies_come_back_from_a_cluster(cluster):
    starter = nicheload.open_kb()
    records = [
        Record(n, "region", 0, "Wienerwald (Austria)" if n < 3 else "Jura (France)") for n in starter.communities
    ]
    kb = KnowledgeBase.of([*(row for table in TABLES for row in starter.rows(table)), *records])
    study = Study(pd.concat([site()] * 5, ignore_index=True), kb=kb, fill={"only_country": "Austria"}, language="de")
    with collected_warnings() as warnings:
        found = collected(study.run(assess_step(study), 2, scheduler=cluster.scheduler_address))
    assert [worded(text, "de").partition(". ")[0] for text in warnings] == [
        f"5 Zeilen: {flag}" for flag in found["flags"][0].split(" | ") if "2 von" in flag
    ]
    assert len(warnings) == 1


def test_a_killed_worker_changes_nothing(cluster, parts):
    study = Study(parts)
    step, chunks = assess_step(study), []
    with cluster.get_client() as client:
        victim = min(client.run(os.getpid).values())
    for chunk in study.run(step, 50, scheduler=cluster.scheduler_address):
        if len(chunks) == 1:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        chunks.append(chunk)
    pd.testing.assert_frame_equal(collected(chunks), collected(study.run(step)), check_exact=True)


def test_a_silent_scheduler_is_one_line(cli, parts, monkeypatch):
    monkeypatch.setattr("nicheload.pipeline.cluster._CONNECT_SECONDS", 0.5)
    # Our own port, bound and not listening.
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        cli("assess", parts, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}").refused("no Dask scheduler")


@pytest.mark.parametrize(("lost", "words"), [("scheduler", "scheduler was lost"), ("workers", "had no worker")])
def test_a_lost_cluster_is_one_line_and_nothing_written(cli, parts, tmp_path, monkeypatch, lost, words):
    for name, seconds in {"CONNECT": 2, "ANSWER": 2, "WORKER": 1, "POLL": 0.1}.items():
        monkeypatch.setattr(module, f"_{name}_SECONDS", seconds)
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": FREE_PORT}
    # Shortens the cluster's own farewell to its scheduler.
    brief = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with brief, LocalCluster(n_workers=1, threads_per_worker=1, **options) as own:
        awaited, victims = module._awaited, [own.scheduler if lost == "scheduler" else own.workers[0]]

        def after_the_loss(client, future):
            if victims:
                own.sync(victims.pop().close)
            return awaited(client, future)

        monkeypatch.setattr(module, "_awaited", after_the_loss)
        cli("assess", parts, "-o", tmp_path / "o.csv", "--scheduler", own.scheduler_address).refused(words)
    assert not list(tmp_path.iterdir())
