import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import nicheload
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.kb.rows import TABLES
from nicheload_db import Store, reading, schema
from nicheload_db.migration import transaction

FIXTURES = Path(__file__).parent / "fixtures"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and resource limits")
PRELUDE = "import os, sys\nfrom nicheload_db import Store, store as module\nstore = Store(sys.argv[1])\n"
BIG_EDIT = """
def edit(draft):
    for number in list(draft.kb.species):
        draft.add_synonym(number, f"Alia {'x' * 400}{number}")
"""


def script(code, *arguments):
    return subprocess.Popen(
        [sys.executable, "-c", PRELUDE + code, *map(str, arguments)], stderr=subprocess.PIPE, text=True
    )


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.mark.slow
@posix
def test_a_process_killed_in_mid_write_loses_nothing_committed(store):
    committed = store.change(lambda draft: draft.pin(1, "ph_crit", 4), "kept").after
    before = store.path.read_bytes()
    dying = """
write = module._write
def write_and_die(connection, *rest):
    # A tiny cache makes SQLite put the half-done change into the file itself.
    connection.exec_driver_sql("PRAGMA cache_size = 1")
    write(connection, *rest)
    os.kill(os.getpid(), 9)
module._write = write_and_die
store.change(edit, "never committed")
"""
    assert script(BIG_EDIT + dying, store.path).wait() == -9
    assert store.path.read_bytes() != before
    assert nicheload.open_kb(store.path).fingerprint == committed.fingerprint
    assert sql(store.path, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.slow
@posix
def test_a_full_disk_loses_nothing(store):
    limited = """
import resource
size = os.path.getsize(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (size + 8192, size + 8192))
store.change(edit, "too large")
"""
    assert "the knowledge base is as it was" in script(BIG_EDIT + limited, store.path).communicate()[1]
    assert nicheload.open_kb(store.path).fingerprint == store.load(1).fingerprint and len(store.log()) == 1


@pytest.mark.slow
def test_two_writers_both_land(store):
    adding = "for i in range(12): store.change(lambda d: d.add_species(f'{sys.argv[2]} planta{chr(97 + i)}'), 'add')"
    writers = [script(adding, store.path, genus) for genus in ("Prima", "Secunda")]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert len(store.load().species) == len(store.load(1).species) + 24 and len(store.log()) == 25


def test_foreign_and_newer_files_are_refused_untouched(store, tmp_path):
    (tmp_path / "text.sqlite").write_text("hello")
    (tmp_path / "empty.sqlite").touch()
    sql(tmp_path / "other.sqlite", "CREATE TABLE species (id)")
    sql(store.path, "UPDATE alembic_version SET version_num = '9999'")
    for path in tmp_path.glob("*.sqlite"):
        before = path.read_bytes()
        with pytest.raises(NicheloadError, match="newer schema" if path == store.path else "not a nicheload"):
            Store(path)
        with pytest.raises(NicheloadError, match="exists already"):
            Store.init(path)
        assert path.read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 4


def test_a_truncated_file_is_one_line(store):
    store.path.write_bytes(store.path.read_bytes()[:30_000])
    with pytest.raises(NicheloadError, match="malformed"):
        nicheload.open_kb(store.path)


def test_migrations_models_and_rows_agree(store):
    with transaction(store.path) as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.Base.metadata) == []
    for name, (kind, key_length) in TABLES.items():
        table = schema.Base.metadata.tables[name]
        assert set(table.c.keys()) == set(kind._fields)
        assert tuple(table.primary_key.columns.keys()) == kind._fields[:key_length]


@pytest.mark.parametrize("version", reading.schema_versions())
def test_a_file_of_each_schema_opens_whole(tmp_path, version):
    store = Store(shutil.copy(FIXTURES / f"schema-{version}.sqlite", tmp_path))
    assert [name for name in TABLES if not store.load().tables[name]] == {"0001": ["habitat_species"]}.get(version, [])
    assert [nicheload.limits(1, store.load(n))["ph_crit"][0] for n in (1, 2)] == [3.5, 4.2]
    assert store.log()["reason"].tolist() == ["pinned", "first content"]
    assert store.revert(2).after.fingerprint == store.load(1).fingerprint


@pytest.mark.parametrize("fails", [False, True])
def test_a_migration_makes_a_backup_first_and_is_all_or_nothing(store, tmp_path, monkeypatch, fails):
    before, current = store.load(), reading.schema_versions()[-1]
    later = shutil.copytree(reading.MIGRATIONS, tmp_path / "migrations")
    (later / "versions" / "9000_trial.py").write_text(
        f"import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = '9000', '{current}'\n"
        "def upgrade():\n    with op.batch_alter_table('species', recreate='always') as table:\n"
        "        table.add_column(sa.Column('family', sa.String))\n" + "    op.execute('SELECT nonsense')\n" * fails
    )
    monkeypatch.setattr("nicheload_db.connection.MIGRATIONS", later)
    with (
        pytest.raises(NicheloadError, match="as it was") if fails else pytest.warns(NicheloadWarning, match="upgraded")
    ):
        assert nicheload.open_kb(store.path).fingerprint == before.fingerprint
    assert ("family" in str(sql(store.path, "PRAGMA table_info(species)"))) != fails
    monkeypatch.undo()
    assert nicheload.open_kb(tmp_path / f"mine.sqlite.schema-{current}.bak").fingerprint == before.fingerprint
