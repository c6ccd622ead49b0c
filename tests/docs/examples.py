"""Runs the examples of a page of the manual, and fills in the output that it quotes."""

import contextlib
import io
import os
import re
import shlex
import shutil
from pathlib import Path
from unittest import mock

from nicheload_cli.main import main
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
UNSHIPPED = re.compile("BERNdata|bern.sqlite|field/")
BLOCK = re.compile(
    r"^(?:<!-- (?P<quote>output.*?) -->\n)?```(?P<language>\w+) ?(?P<file>\S*)\n(?P<code>(?s:.*?))^```", re.MULTILINE
)
# Quoted output must not depend on the terminal or on the user.
SETTINGS = {"COLUMNS": "110", "NO_COLOR": "1", "NICHELOAD_AUTHOR": "Anna"}


def command(*words):
    """What nicheload prints on its standard output."""
    out, err = io.StringIO(), io.StringIO()
    with mock.patch.dict(os.environ, SETTINGS), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(word) for word in words])
    # BERN has errors that no safe fix mends.
    expected = 1 if words[:2] == ("kb", "check") and "bern.sqlite" in words else 0
    assert code == expected, f"{words} ended with {code}: {err.getvalue()}"
    return out.getvalue()


def excerpt(output, quote):
    """All of the output for "output", and the lines between two beginnings for "output: FIRST ... LAST"."""
    lines = [line.rstrip() for line in output.strip("\n").splitlines()]
    first, _, last = quote.partition(": ")[2].partition(" ... ")
    if first:
        lines = lines[_position(lines, first) :]
        end = _position(lines, last) + 1 if last else [*lines, ""].index("")
        lines = lines[:end]
    return "\n".join(lines) + "\n"


def _position(lines, beginning):
    for position, line in enumerate(lines):
        if line.lstrip().startswith(beginning):
            return position
    raise AssertionError(f"no line starts with {beginning!r} in:\n" + "\n".join(lines))


class Reader:
    """Follows a page in the current folder, as someone would who has just run the demo."""

    def __init__(self, demo_output, has_data=False):
        self.output, self.has_data = demo_output, has_data
        self.examples_run = 0
        self.names = {}

    def follow(self, text):
        """The page with its quotes renewed."""
        with mock.patch.dict(os.environ):
            os.environ.pop("NICHELOAD_KB", None)
            return BLOCK.sub(self._block, text)

    def _block(self, block):
        if block["quote"]:
            return f"<!-- {block['quote']} -->\n```text\n{excerpt(self.output, block['quote'])}```"
        if block["file"]:
            Path(block["file"]).write_text(block["code"], encoding="utf-8")
        elif block["language"] == "python":
            exec(block["code"], self.names)
            self.examples_run += 1
        elif block["language"] == "sh":
            for line in block["code"].replace("\\\n", "").splitlines():
                self._line(line)
        return block[0]

    def _line(self, line):
        program, *words = shlex.split(line, comments=True)
        if program == "export":
            name, value = words[0].split("=")
            os.environ[name] = value
        elif program == "cp":
            shutil.copy(*words)
        elif self.has_data or not UNSHIPPED.search(line):
            assert program == "nicheload", line
            self.output = command(*words)
            self.examples_run += 1
