"""The English texts that the source can show, found by reading it."""

import ast
import re
from functools import cache
from pathlib import Path

from nicheload.engine import topics

ROOT = Path(__file__).parents[2]
PACKAGES = ("src", "cli", "db")
# Per function, the position of its argument that is a template.
NOTES = {"problem": 1, "assume": 1, "flag": 1, "remark": 1, "Note": 2, "detail": 0}
MESSAGES = {"NicheloadError": 0, "warn": 0, "Message": 0, "HTTPException": 1, "unknown": 0}


@cache
def modules():
    paths = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py")))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in paths}


def _constants(tree):
    return {
        target.id: node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Name)
    }


def _texts(node, constants):
    """The texts that an expression may stand for: literals, either side of a condition, and named constants."""
    if isinstance(node, ast.Name) and node.id in constants:
        yield from _texts(constants[node.id], {})
    elif isinstance(node, ast.IfExp):
        yield from _texts(node.body, constants)
        yield from _texts(node.orelse, constants)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value


def _name(node):
    return getattr(node, "attr", getattr(node, "id", ""))


@cache
def _error_classes():
    classes = (node for tree in modules().values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    return {node.name: 0 for node in classes if "NicheloadError" in map(_name, node.bases)}


def _passed_to(functions):
    """Each template that is passed to one of these functions, with the modules that do so."""
    found = {}
    for path, tree in modules().items():
        constants = _constants(tree)
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            position = functions.get(_name(call.func), len(call.args))
            if position < len(call.args):
                for text in _texts(call.args[position], constants):
                    found.setdefault(text, set()).add(path)
    return found


@cache
def note_templates():
    return _passed_to(NOTES)


def plot_texts():
    """The permit report has its words in a file of its own."""
    said = _passed_to({"say": 0}).items()
    return [text for text, paths in said if any(path.startswith("src/") and "/permit/" not in path for path in paths)]


@cache
def note_topics():
    """The topic of each note that has one."""
    found = {}
    for tree in modules().values():
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and _name(node.func) in NOTES):
            for topic in (keyword.value for keyword in call.keywords if keyword.arg == "topic"):
                name = topic.value if isinstance(topic, ast.Constant) else getattr(topics, _name(topic), "")
                found |= dict.fromkeys(_texts(call.args[NOTES[_name(call.func)]], _constants(tree)), name)
    return found


@cache
def message_templates():
    return _passed_to(MESSAGES | _error_classes())


@cache
def literals():
    """Every text literal of the code."""
    nodes = (node for tree in modules().values() for node in ast.walk(tree))
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def has_words(template):
    return bool(re.search("[A-Za-z]{2}", re.sub(r"\{.*?\}|--[\w-]+", "", template)))


def defined_names():
    """The names of all functions and keyword arguments. The workbench shows some, such as those of the checks."""
    nodes = [node for tree in modules().values() for node in ast.walk(tree)]
    functions = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    return functions | {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
