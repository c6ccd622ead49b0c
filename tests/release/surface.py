"""What programs can rely on in the installed nicheload: names, arguments, flags, columns and routes."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import pkgutil
import re
import shutil
import tempfile
from functools import cached_property
from pathlib import Path

import pandas as pd
import typer.main

import nicheload
from nicheload.engine.variables import VARIABLES
from nicheload.pipeline.method import load_method, method_names
from nicheload.report.examples import EXAMPLE
from nicheload.rules import RULES
from nicheload_cli.main import app, main
from nicheload_cli.web.server import create_app
from tests.docs.reference import leaves
from tests.support import site
from tests.weathering_cases import SAND

PACKAGES = ("nicheload", "nicheload_db", "nicheload_knowledge")
SITES = "sites.csv --profiles profiles.csv"
CALLS = (
    f"assess {SITES}", f"assess {SITES} --all-terms", f"assess {SITES} --method at-1993", f"assign {SITES}",
    "limits", "limits --species species.txt", f"explain {SITES} --site acid-beech",
    "exceed sites.csv --fill cl_nut_n_kg=9 --fill cl_max_s_eq=900 --fill cl_min_n_eq=300 --fill cl_max_n_eq=1400",
    "indicate releves.csv --measured measured.csv", "indicate releves.csv --unmatched",
    f"compare {SITES} --method de-2023 --method manual", f"uncertainty {SITES} --draws 20", f"site-types {SITES}",
    f"screen {SITES} --project 0.4", f"weathering {SITES}", "summarize results.csv", "climate weather.csv", "rules",
    "rules --parameters", "kb search Fagus", "kb check", "kb log --kb my.sqlite", "kb diff starter my.sqlite",
    "kb impact starter my.sqlite", f"assess {SITES} --alternatives --estimate", f"assess {SITES} --weathering profile",
    f"assess {SITES} --language de", f"screen {SITES} --project 0.4 --language de", f"carbon {SITES}",
    "minerals elements.csv", "validate mapped.csv --observed LRT",
)  # fmt: skip


def arguments(target):
    """Such as "a b= * c=": positional ones, then keyword-only ones; = marks a default.

    A / before a name marks one that can only be given by position.
    """
    words = []
    for parameter in inspect.signature(target).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            mark = "/" if parameter.kind is parameter.POSITIONAL_ONLY else ""
            default = "" if parameter.default is parameter.empty else "="
            words.append(mark + parameter.name + default)
    return " ".join(words)


def _members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name, member in vars(kind).items():
        if not name.startswith("_") and isinstance(member, property | cached_property):
            yield name, None
        elif not name.startswith("_") and name not in fields and inspect.isroutine(getattr(kind, name)):
            yield name, arguments(getattr(kind, name))


def _defined(module):
    source = Path(module.__file__).read_text("utf-8")
    for name, value in vars(module).items():
        if not name.startswith("_") and re.search(rf"^((def|class) {name}\b|(\w+, )*{name}\b.* = )", source, re.M):
            routine = inspect.isfunction(inspect.unwrap(value)) if callable(value) else False
            made_here = inspect.isclass(value) and value.__module__ == module.__name__
            has_signature = routine or (made_here and not issubclass(value, Exception | dict | str))
            yield name, arguments(value) if has_signature else None
            if made_here:
                yield from ((f"{name}.{member}", signature) for member, signature in _members(value))


def names():
    """Per module: each public name that it defines, with its arguments if it is called."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for listed in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            found[listed.name] = dict(_defined(importlib.import_module(listed.name)))
    exported = {name: getattr(nicheload, name) for name in nicheload.__all__}
    found["nicheload"] = {n: arguments(v) if inspect.isfunction(v) else None for n, v in exported.items()}
    return found | {"nicheload_db": {"Store": None}, "nicheload_knowledge": {"FOLDER": None}}


def flags():
    """Per command: its positional arguments in order, and its options. A ! marks a required one."""
    found = {}
    for name, command in leaves(typer.main.get_command(app)):
        options = [param for param in command.params if param.param_type_name == "option"]
        found[name] = {
            "arguments": " ".join(p.name + "!" * p.required for p in command.params if p not in options),
            "options": " ".join(flag + "!" * p.required for p in options for flag in (*p.opts, *p.secondary_opts)),
        }
    return found


def routes():
    paths = create_app(nicheload.open_kb()).openapi()["paths"]
    return sorted(f"{method.upper()} {path}" for path, methods in paths.items() for method in methods)


def columns(calls=CALLS):
    """Per command line: the columns that it writes for the shipped example."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stderr(io.StringIO()):
        shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
        weather = {"month": range(1, 13), "temperature_c": 11, "precipitation_mm": 60}
        pd.DataFrame(weather).to_csv("weather.csv", index=False)
        pd.DataFrame([SAND]).to_csv("elements.csv", index=False)
        site(LRT=9110).to_csv("mapped.csv", index=False)
        assert main(["kb", "init", "my.sqlite"]) == main(["assess", *SITES.split(), "-o", "results.csv"]) == 0
        found = {}
        for call in calls:
            assert main([*call.split(), "-o", "out.csv"]) == 0, call
            found[call] = list(pd.read_csv("out.csv", sep=";" if "--language de" in call else ",").columns)
        return found


def vocabulary():
    """What input files, --set and method files may name."""
    method = load_method()
    codes = {f"codes of {name}": list(variable.choices) for name, variable in VARIABLES.items() if variable.choices}
    return codes | {
        "variables": [f"{name} [{variable.unit}]" for name, variable in VARIABLES.items()],
        "input columns": [name for name, variable in VARIABLES.items() if variable.givable],
        "methods": method_names(),
        "parameters": list(method.parameters),
        "rules": [f"{name} gives {rule.gives}" for name, rule in RULES.items()],
        "tables": [f"{name}: {' '.join(table.headers)}" for name, table in method.tables.items()],
    }
