import importlib.util
import subprocess
import sys

import numba
import pytest

from nicheload.engine import compiling
from nicheload.niche.possibility.kernel import joined


def doubling(folder):
    (folder / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", folder / "doubling.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.double


@pytest.mark.parametrize("compiler", [compiling.compiled, compiling.inlined])
def test_a_kernel_runs_where_no_cache_can_be_written(compiler, tmp_path, monkeypatch):
    # A file in the place of a folder stops root too, which permissions do not.
    (blocked := tmp_path / "__pycache__").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert compiler(doubling(tmp_path))(21) == 42


def test_a_kernel_is_cached_where_it_can_be(tmp_path):
    assert compiling.compiled(doubling(tmp_path)).stats.cache_path


def test_a_program_can_call_a_kernel_from_its_own_compiled_code():
    assert numba.njit(lambda product: joined(product, 0.0, 0.5))(0.25) == 0.5


def test_the_plain_way_is_taken_until_it_has_cost_more_than_numba(monkeypatch):
    monkeypatch.setattr(compiling, "_BUDGET", compiling._Budget(1.5))
    assert [compiling.worth_compiling(13, seconds) for seconds in (0.7, 0.7, 0.2, 0)] == [False, False, True, True]


def test_a_full_chunk_is_compiled_at_once(monkeypatch):
    monkeypatch.setattr(compiling, "_BUDGET", compiling._Budget(1.5))
    assert compiling.worth_compiling(65_536, 0.1)


@pytest.mark.slow
def test_a_stored_kernel_is_loaded_without_the_compiler_and_others_still_compile(tmp_path):
    (tmp_path / "own.py").write_text(
        "import sys, numpy as np\n"
        "from nicheload.engine.compiling import compiled\n"
        "@compiled\n"
        "def ones(count): return len(np.ones(int(count)))\n"
        "print(ones(3), 'numba.np.linalg' in sys.modules, ones(float(sys.argv[1])) if sys.argv[1:] else '')\n"
    )
    runs = [[], [], ["2"]]
    said = [subprocess.check_output([sys.executable, tmp_path / "own.py", *words], text=True).split() for words in runs]
    is_tested = numba.version_info.short in compiling._TESTED_NUMBA
    assert said == [["3", "True"], ["3", str(not is_tested)], ["3", str(not is_tested), "2"]]
