"""Fuzz our parsers: python -m tests.fuzz.parsers [SECONDS] [SEED]

Each input must give a result or a NicheloadError. Exit 1 if one does not.
"""

import math
import random
import sys
import tempfile
import time
import traceback
from pathlib import Path

import pandas as pd

from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.columns import units
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.decision_tables import DecisionTable, table, table_names
from nicheload.io.parse import Parser
from nicheload.pipeline.method import load_method
from nicheload.soil.horizons import parse_horizon
from nicheload_knowledge import FOLDER

NUMERIC = [variable for variable in VARIABLES.values() if variable.numeric]
VOCABULARY = Vocabulary(VARIABLES.values())
UNITS = [
    *{variable.unit: None for variable in NUMERIC}, "kg NH3-N ha-1 yr-1", "mgN/m2", "mol_c/(ha*a)", "µg/m³", "0.1 mm",
    "kg SO₄²⁻ m^-2 s**-1", "meq/100 g", "J/cm²", "Gew.-%", "in kg pro ha", "kg NOy",
]  # fmt: skip
NUMBERS = ["1.250,5", "1 000", "-9999", "8,8", "1e3", "+6", "120+", "> 60 cm", "2 g N/m²", "1'000.5", "−3", ".5", "45%"]
HORIZONS = ["II; Sw-Bv", "aGo", "rGo°Sd", "Ah+Ae", "IIilCv 2", "nHr", "fAh (alt)", "tbGr", "Bhs/Bv"]
PIECES = [
    *" \t\n\r\0/*^-+.,;:()[]{}<>=#'\"\\%‰°²³⁻¹₃٣½ßİ\u00a0\ufeff", "", "0", "9" * 400, "9" * 5000, "1e999", "nan", "inf",
    "true", "[]", "{}", "[[a]]", "1979-05-27", "..", "kg", "N", "none", "\ud7ff", "a" * 300, " " * 300,
]  # fmt: skip
VALUES = [
    "[]",
    "[1]",
    "[[]]",
    "{}",
    "{ value = [] }",
    "true",
    "nan",
    "1979-05-27",
    '""',
    '"."',
    '"\\u0000"',
    '"a"',
    "1",
]
VALUES += [f'"{"a" * 300}"', "9" * 400, "9" * 5000, '"1.250"', '"−1,250"', '"\'1,250"']
METHODS = [path.read_text("utf-8") for path in sorted((FOLDER / "methods").glob("*.toml"))]
METHODS += [
    'extends = "manual"\nweathering = "x"\nshow = ["ph"]\n[rules]\nf_de = "none"\n',
    '[parameters]\ngamma = 0.2\nsea_salt = "included"\nf_i_max = { value = 0.5, source = "s" }\n',
    'extends = "de-2015"\n[tables]\ngibbsite = "table.csv"\n',
]


def mutated(rng, text, others=()):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 0, 1, 1, 3, 20])
        piece = rng.choice([rng.choice(PIECES), rng.choice(others or PIECES), text[start:end] * 2])
        text = text[:start] + piece + text[end:]
    return text


def with_line_changed(rng, text, change):
    lines = text.splitlines()
    at = rng.randrange(len(lines))
    lines[at : at + 1] = rng.choice([[], [lines[at]] * 2, [change(lines[at])], [change(lines[at])]])
    return "\n".join(lines)


def unit(rng, folder):
    text, variable = mutated(rng, rng.choice(UNITS), UNITS), rng.choice(NUMERIC)
    yield text, variable.name
    factor = units.factor(text, variable)
    assert factor is None or 0 < factor < math.inf
    header = rng.choice(["{} ({})", "{} [{}]", "{} {}", "{}_{}"]).format(variable.name, text)
    VOCABULARY.layout("t", [header], rng.choice([[], [text]]), rng.choice([{}, {header: variable.name}]), hints=False)


def number(rng, folder):
    texts = [mutated(rng, rng.choice(NUMBERS), NUMBERS) for _ in range(rng.choice([1, 3]))]
    variable = rng.choice([*NUMERIC, *[VARIABLES["bottom_cm"]] * 20])
    yield texts, variable.name
    parser = Parser("t", Layout([variable.name], {variable.name: variable}), rng.choice([".", ",", None]))
    for value in parser(pd.DataFrame({0: texts}, dtype=object)).values[variable.name]:
        assert math.isnan(value) or variable.low <= value <= variable.high


def horizon(rng, folder):
    text = mutated(rng, rng.choice(HORIZONS), HORIZONS)
    yield text
    parse_horizon(text)


def method_file(rng, folder):
    text = rng.choice([*METHODS, *METHODS[-3:] * 3])
    if rng.random() < 0.6:
        text = with_line_changed(rng, text, lambda line: f"{line.partition('=')[0]}= {rng.choice(VALUES)}")
    else:
        text = mutated(rng, text)
    yield text
    (folder / "method.toml").write_text(text, "utf-8")
    load_method(folder / "method.toml")


def decision_table(rng, folder):
    shipped = table(rng.choice(table_names()))
    text = shipped.path.read_text("utf-8")
    text = with_line_changed(rng, text, lambda line: mutated(rng, line)) if rng.random() < 0.6 else mutated(rng, text)
    yield shipped.path.name, text
    (folder / "table.csv").write_text(text, "utf-8")
    DecisionTable(folder / "table.csv", like=shipped)


def fuzz(target, seconds, seed, folder):
    """The number of inputs, and one input per place of failure."""
    rng, count, failures, end = random.Random(seed), 0, {}, time.monotonic() + seconds
    while time.monotonic() < end:
        # A target yields its input, and then parses it.
        steps = target(rng, folder)
        given, count = next(steps), count + 1
        try:
            with collected_warnings():
                next(steps, None)
        except NicheloadError:
            pass
        except Exception as error:
            ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "nicheload" in frame.filename]
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else "the check"
            failures.setdefault(f"{type(error).__name__} at {place}", f"{str(error)[:100]}: {given!r:.400}")
    return count, failures


def main(seconds=60, seed=0):
    targets, failed = (unit, number, horizon, method_file, decision_table), False
    with tempfile.TemporaryDirectory() as folder:
        for target in targets:
            count, failures = fuzz(target, seconds / len(targets), seed, Path(folder))
            print(f"{target.__name__}: {count} inputs, {len(failures)} kinds of failure")
            for place, example in failures.items():
                print(f"  {place}: {example}")
            failed |= bool(failures)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
