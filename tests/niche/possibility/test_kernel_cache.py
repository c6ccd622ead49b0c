import importlib.util

import numba
import pytest

from nicheload.niche.possibility import kernel


def doubling(folder):
    (folder / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", folder / "doubling.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.double


@pytest.mark.parametrize("compiler", [kernel.compiled, kernel.inlined])
def test_a_kernel_runs_where_no_cache_can_be_written(compiler, tmp_path, monkeypatch):
    # A file in the place of a folder stops root too, which permissions do not.
    (blocked := tmp_path / "__pycache__").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert compiler(doubling(tmp_path))(21) == 42


def test_a_kernel_is_cached_where_it_can_be(tmp_path):
    assert kernel.compiled(doubling(tmp_path)).stats.cache_path
