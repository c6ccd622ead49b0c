import inspect
import pkgutil
import re
import subprocess
import sys
from typing import Any

import pytest

import nicheload


def test_no_public_name_is_hidden_by_a_module_of_the_same_name():
    modules = {module.name for module in pkgutil.iter_modules(nicheload.__path__)}
    assert not modules & set(nicheload.__all__) and all(callable(getattr(nicheload, n)) for n in nicheload.__all__)


FUNCTIONS = [name for name in nicheload.__all__ if inspect.isfunction(getattr(nicheload, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_typed_and_described(name):
    function = getattr(nicheload, name)
    described = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", inspect.getdoc(function).partition("Parameters")[2], re.M)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.kind is not parameter.VAR_KEYWORD and parameter.annotation not in (parameter.empty, Any)
        assert parameter.name in re.split(", ", ", ".join(described)), parameter.name
    assert ">>> " in function.__doc__


@pytest.mark.slow
def test_a_type_checker_sees_the_functions_and_rejects_a_misspelt_option(tmp_path):
    (tmp_path / "script.py").write_text(
        "import nicheload\n"
        "nicheload.assess('sites.csv', country='Germany', fill={'ph': 4})\n"
        "nicheload.assess('sites.csv', contry='Germany')\n"
        "nicheload.assign('sites.csv', threads='two')\n"
        "nicheload.asess('sites.csv')\n"
    )
    # Only our own packages are followed, which is many times as fast.
    (tmp_path / "mypy.ini").write_text("[mypy]\nfollow_imports = skip\n[mypy-nicheload.*]\nfollow_imports = silent\n")
    command = [sys.executable, "-m", "mypy", "script.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"^script.py:(\d+): error", said, re.M) == ["3", "4", "5"], said
    assert 'did you mean "country"' in said


def test_a_misspelt_option_is_named_with_its_function():
    with pytest.raises(TypeError, match=r"assess\(\) has no option 'contry'; did you mean country"):
        nicheload.assess("sites.csv", contry="Germany")
