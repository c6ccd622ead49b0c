"""A module that has moved is the same object under its old path, so that no state or class exists twice."""

import importlib
import pkgutil
import sys
from collections import Counter
from pathlib import Path

import pytest

import nicheload
from nicheload.aliases import MOVED


def test_every_old_path_is_the_new_module():
    for old, new in MOVED.items():
        if ":" not in old:
            assert importlib.import_module(old) is importlib.import_module(new), old


def test_the_children_of_a_moved_package_load_once():
    from nicheload.curation.releves.covers import COVERS

    package = importlib.import_module("nicheload.curation.releves")
    assert COVERS is package.COVERS
    for child in pkgutil.iter_modules(package.__path__):
        assert importlib.import_module(f"nicheload.curation.releves.{child.name}") is getattr(package, child.name)
    modules = {id(module): module for name, module in sys.modules.items() if name.startswith("nicheload.")}
    assert max(Counter(module.__file__ for module in modules.values()).values()) == 1


def test_no_old_path_hides_a_module_of_today():
    today = {module.name for module in pkgutil.walk_packages(nicheload.__path__, "nicheload.")}
    assert not today & set(MOVED)


@pytest.mark.parametrize("path", ["nicheload.never_there", "nicheload.curation.releves.never_there"])
def test_a_path_that_never_existed_does_not_import(path):
    with pytest.raises(ImportError):
        importlib.import_module(path)


def test_a_module_that_became_a_package_hands_on_its_names():
    from nicheload.pipeline.steps import assess, assess_step

    starred = {}
    exec("from nicheload.pipeline.steps import *", starred)
    assert assess_step is assess.assess_step is starred["assess_step"]


def test_a_package_still_has_the_modules_that_left_it_and_a_class_its_old_name():
    import nicheload.rules
    from nicheload.io.decision_tables import DecisionTable, Table

    assert nicheload.rules.acidity is nicheload.rules.loads.acidity
    assert Table is DecisionTable


def test_no_folder_of_the_library_holds_more_than_16_modules():
    folders = Counter(path.parent for path in Path(nicheload.__file__).parent.rglob("*.py"))
    assert max(folders.values()) <= 16, folders.most_common(1)
