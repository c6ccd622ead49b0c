"""Renews the manual's quoted output and pictures: python -m tests.docs.renew [output] [figures] [screens]"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.docs import figures, screens
from tests.docs.examples import DOCS, PAGES, Reader, command

PARTS = ("output", "figures", "screens")


@contextlib.contextmanager
def in_a_copy_of(demo):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(shutil.copytree(demo, Path(folder, "demo"))):
        yield


def renew_output(demo, demo_output):
    for page in PAGES:
        text = page.read_text("utf-8")
        if "\n<!-- output" in text:
            with in_a_copy_of(demo):
                page.write_text(Reader(demo_output).follow(text), encoding="utf-8")


def renew_pictures(demo, draw):
    with in_a_copy_of(demo):
        drawn = Path("drawn").resolve()
        (drawn / "pictures").mkdir(parents=True)
        draw(drawn)
        for path in drawn.rglob("*.png"):
            # A palette makes the file about a third as large.
            small = Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(DOCS / path.relative_to(drawn), optimize=True)


def main(parts):
    if set(parts) - set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as demo:
        demo_output = command("demo", "-o", demo)
        if "output" in parts:
            renew_output(demo, demo_output)
        if "figures" in parts:
            renew_pictures(demo, figures.draw)
        if "screens" in parts:
            renew_pictures(demo, screens.take)


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
