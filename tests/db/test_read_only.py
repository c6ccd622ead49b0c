"""A knowledge base of an older schema that cannot be written, and the backup of one that can."""

import os
import shutil
import stat
import tempfile
from pathlib import Path

import pytest

from nicheload.errors import NicheloadError, collected_warnings
from nicheload_cli.web.server import create_app
from nicheload_db import Store, lineage, reading
from tests.support import ROOT, site


@pytest.fixture
def old(tmp_path):
    (tmp_path / "kb").mkdir()
    return Path(shutil.copyfile(ROOT / "tests/release/0.1.0/mine.sqlite", tmp_path / "kb/old.sqlite"))


def lock(monkeypatch, locked):
    """Permissions do not bind root, so the system's answer is replaced."""
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode, **more: Path(path) != locked and access(path, mode, **more))


@pytest.mark.parametrize(("part", "cause"), [(".", "is read-only"), ("..", "its folder is read-only")])
def test_it_is_read_and_stays_as_it_is(cli, old, tmp_path, monkeypatch, part, cause):
    content = old.read_bytes()
    lock(monkeypatch, (old / part).resolve())
    monkeypatch.setattr(tempfile, "tempdir", str(old.parent))
    site().to_csv(tmp_path / "s.csv", index=False)
    assert cli("assess", tmp_path / "s.csv", "--kb", old, "-o", "-", expect=0).table["cl_nut_n_kg"][0] > 0
    kb = reading.load(old)
    assert len(cli("kb", "log", "--kb", old, "-o", "-", expect=0).table) == kb.revision
    assert Store(old).log()["reason"].iloc[0] in lineage.exported_history(kb)
    with pytest.raises(NicheloadError, match=f"old.sqlite: {cause}, so nothing was changed"):
        Store(old).revert(kb.revision)
    assert old.read_bytes() == content and list(old.parent.iterdir()) == [old]
    assert create_app(kb).state.workspace.model.kb.fingerprint == kb.fingerprint


def test_it_is_upgraded_once_it_is_writable(old, monkeypatch):
    lock(monkeypatch, old)
    store = Store(old)
    revision = store.load().revision
    monkeypatch.undo()
    with collected_warnings() as said:
        assert store.revert(revision).revision == revision + 1
    assert "was upgraded" in said[0]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_failed_upgrades_leave_one_backup_with_the_mode_of_the_file(old, monkeypatch):
    def fail(path):
        raise NicheloadError("failed")

    old.chmod(0o600)
    monkeypatch.setattr("nicheload_db.migration.migrate", fail)
    for _ in range(2):
        with pytest.raises(NicheloadError, match="failed"):
            Store(old)
    assert [stat.S_IMODE(path.stat().st_mode) for path in old.parent.glob("*.bak")] == [0o600]
