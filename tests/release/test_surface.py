"""A program written against a release keeps working. More may be added; nothing may go."""

import importlib
import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

from tests.release import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*/surface.json")), ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_bytes())


def split(arguments):
    positional, _, named = arguments.partition("*")
    return positional.split(), named.split()


def accepts(target, released):
    """Whether the fullest and the barest call of the release still bind, and to the same names."""
    signature, (positional, named) = inspect.signature(target), split(released)
    only_by_position = [word[1:] for word in positional if word.startswith("/")]
    positional = [word.lstrip("/") for word in positional]
    calls = [(positional, named), (only_by_position, positional[len(only_by_position) :] + named)]
    calls += [([word for word in words if not word.endswith("=")] for words in (positional, named))]
    try:
        bound = [
            signature.bind(*(word.rstrip("=") for word in ordered), **{w.rstrip("="): w.rstrip("=") for w in keywords})
            for ordered, keywords in calls
        ]
    except TypeError:
        return False
    return all(name == value for call in bound for name, value in call.arguments.items())


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        (lambda a, b=0, *, c=0: 0, True), (lambda a, b=0, d=0, c=0, *, e=0: 0, True),
        (lambda a, b, *, c=0: 0, False), (lambda b, a=0, *, c=0: 0, False), (lambda a, b=0: 0, False),
        (lambda a, b=0, *, c=0, d: 0, False), (lambda a, *, b=0, c=0: 0, False), (lambda a, /, b=0, *, c=0: 0, False),
    ],
)  # fmt: skip
def test_what_counts_as_a_kept_signature(now, kept):
    assert accepts(now, "a b= * c=") == kept


def test_modules_names_and_arguments(released):
    broken = []
    for path, names in released["names"].items():
        module = importlib.import_module(path)
        for name, arguments in names.items():
            target = reduce(lambda owner, part: getattr(owner, part, ...), name.split("."), module)
            if target is ... or (arguments is not None and not accepts(target, arguments)):
                broken.append(f"{path}.{name}({arguments})")
    assert not broken


def test_commands_and_flags(released):
    now = surface.flags()
    for command, was in released["flags"].items():
        for part, words in was.items():
            old, new = words.split(), now[command][part].split()
            assert {word for word in new if word.endswith("!")} <= set(old), command
            old, new = ([word.rstrip("!") for word in listed] for listed in (old, new))
            assert new[: len(old)] == old if part == "arguments" else set(old) <= set(new), command


def test_routes(released):
    assert set(released["routes"]) <= set(surface.routes())


@pytest.mark.slow
def test_result_columns(released):
    now = surface.columns(released["columns"])
    assert not {call: lost for call, was in released["columns"].items() if (lost := set(was) - set(now[call]))}


def test_variables_codes_methods_parameters_rules_and_tables(released):
    now = surface.vocabulary()
    assert not {kind: lost for kind, was in released["vocabulary"].items() if (lost := set(was) - set(now[kind]))}
