import gc
import io
import shutil
from dataclasses import dataclass

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import nicheload
from nicheload.report.examples import EXAMPLE
from nicheload_cli.main import main
from nicheload_db import Store
from nicheload_db.importing import import_bern
from tests.support import SHARED, computing

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# As in the command: with a knowledge base in memory, looking for cycles takes long.
gc.set_threshold(200_000, 50, 100)


def pytest_collection_modifyitems(items):
    """Importing BERN and reading field data takes seconds."""
    for item in items:
        if "shared" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def no_ambient_kb(monkeypatch):
    monkeypatch.delenv("NICHELOAD_KB", raising=False)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "bern").is_dir():
        pytest.skip("needs the BERN releases and field data in ../shared, which may not be shipped")
    return SHARED


@pytest.fixture(scope="session")
def bern_file(shared, tmp_path_factory):
    """BERN 5.3: as published at revision 1, and repaired at revision 2."""
    path = tmp_path_factory.mktemp("bern") / "bern.sqlite"
    import_bern(shared / "bern" / "5.3", path)
    return path


@pytest.fixture(scope="session")
def bern(bern_file):
    return nicheload.open_kb(bern_file)


@pytest.fixture(scope="session")
def published(bern_file):
    return nicheload.open_kb(bern_file, 1)


@pytest.fixture(scope="session")
def starter_file(tmp_path_factory):
    return Store.init(tmp_path_factory.mktemp("starter") / "mine.sqlite", author="tester").path


@pytest.fixture
def store(starter_file, tmp_path):
    return Store(shutil.copy(starter_file, tmp_path / "mine.sqlite"))


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Work in a folder that holds the example files."""
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out), dtype={"site_id": str})

    def refused(self, *words):
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.code == 2, self
        assert len(errors) == 1 and "Traceback" not in self.err
        for word in words:
            assert word in errors[0]


@pytest.fixture
def cli(capsys):
    def run(*arguments, expect=None):
        ran = Ran(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert expect is None or ran.code == expect, ran
        return ran

    return run


@pytest.fixture(params=["plain", "compiled"])
def either_way(request):
    """Runs a test without numba, and with it."""
    with computing(request.param):
        yield request.param
