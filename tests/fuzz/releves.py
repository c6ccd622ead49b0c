"""Random covers, names and relevé tables must each give a result or a NicheloadError.

python -m tests.fuzz.releves [SECONDS [SEED]]
"""

import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from random import Random

from nicheload.errors import NicheloadError, collected_warnings
from nicheload.kb.names.communities import find_community, read_community
from nicheload.kb.names.species import find_species, species_names
from nicheload.kb.starter import starter
from nicheload.releves import covers, read_releves
from tests.releve_writer import NAMES, some_releves, some_rows, written
from tests.support import DATA

PIECES = (
    *"0123456789.,;+-/()[]<>%#'\"\t\n _×²½٣İß́﻿", "2a", "r", "x", "E+9", "e999", "nan", "inf", " ssp. ", " agg.",
    " cf. ", " x ", "etum", "-Gesellschaft", "9" * 5000, "", "plot", "Art", "cover", "Jahr", "2010", "Table head:",
    "Cover scale", "Schicht", "Region", "Datum", "occurrenceStatus", "absent", "&", "7+", *NAMES[:3],
)  # fmt: skip
COMMUNITIES = [row.name for row in starter().communities.values()]
XML = (DATA / "turboveg.xml").read_text("utf-8")


def mutated(random, text):
    for _ in range(random.randint(1, 3)):
        at = random.randint(0, len(text))
        text = text[:at] + random.choice(PIECES) + text[at + random.choice([0, 0, 1, 5, 50]) :]
    return text


def cover(random, folder):
    text = mutated(random, random.choice([*covers.COVERS, "", "62,5"]))
    if not covers.is_absent(text):
        scale = random.choice([*covers.SCALES, None]) or covers.likely_scale("", {text: 1}, False, str)
        value = covers.per_cent(text, scale, str)
        assert not (value <= 0 or value > 100), text


def species(random, folder):
    text = mutated(random, random.choice([*NAMES, ""]))
    species_names(starter()).match(text)
    find_species(starter(), text)


def community(random, folder):
    text = mutated(random, random.choice([*COMMUNITIES, ""]))
    random.choice([read_community, find_community])(starter(), text)


def table(random, folder):
    rows = some_rows(random, some_releves(random))
    for _ in range(random.randint(1, 4)):
        row, width = random.choice(rows or [[]]), random.randint(1, 4)
        match random.randrange(6):
            case 0:
                rows = rows[: random.randint(0, 4)]
            case 1:
                rows = [own[:width] for own in rows]
            case 2:
                rows.insert(random.randint(0, len(rows)), random.choice([list(row), random.sample(PIECES, width)]))
            case 3:
                rows = [own for own in rows if own is not row]
            case _ if row:
                row[random.randrange(min(len(row), random.choice([2, 99])))] = random.choice(PIECES)
    plain = [[str(cell).encode("cp1252", "replace").decode("cp1252") for cell in row] for row in rows]
    read_releves(written(random, plain, folder)).latest()


def turboveg(random, folder):
    (folder / "r.xml").write_text(mutated(random, XML), "utf-8")
    read_releves(folder / "r.xml")


def run(seconds=60, seed=0):
    targets, counts, faults = (cover, species, community, table, turboveg), Counter(), set()
    with tempfile.TemporaryDirectory() as folder:
        for target in targets:
            end = time.monotonic() + seconds * (0.6 if target is table else 0.1)
            while time.monotonic() < end:
                counts[target.__name__] += 1
                try:
                    with collected_warnings():
                        target(Random(own := f"{seed}-{counts[target.__name__]}"), Path(folder))
                except NicheloadError:
                    pass
                except Exception as error:
                    if (place := str(traceback.extract_tb(error.__traceback__)[-1])) not in faults:
                        faults.add(place)
                        print(f"{target.__name__}, seed {own}:\n{traceback.format_exc()[-1500:]}")
    print(f"{counts.total():,} inputs ({dict(counts)}), {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(run(*map(int, sys.argv[1:])))
