"""The help of the main commands starts with examples that run, and with the options that most users need."""

import re

import pytest

from nicheload.options.commands import COMMANDS
from nicheload_cli.first_help import FIRST_HELP


@pytest.mark.parametrize("name", FIRST_HELP)
def test_the_most_used_options_come_first_and_none_is_lost(cli, name):
    text = cli(name, "--help", expect=0).out
    options = COMMANDS[name].options
    first = text.split("Most used")[1].split("Further options")[0]
    assert re.findall(r"^\W[ *]{1,4}(--[\w-]+)", first, re.M) == [
        options[n].flags[0] for n in FIRST_HELP[name].options.split()
    ]
    assert all(option.flags[0] in text for option in options.values() if option.in_terminal and not option.positional)
    assert text.index(f"nicheload {FIRST_HELP[name].examples[0]}") < text.index("Most used")


@pytest.mark.slow
def test_the_examples_run_on_the_files_of_the_demo(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = [example for first in FIRST_HELP.values() for example in first.examples]
    assert max(map(len, examples)) + len("   nicheload ") < 80
    demo, *others = (example.split() for example in examples)
    cli(*demo, expect=0)
    monkeypatch.chdir(demo[-1])
    for words in others:
        assert "problem" not in cli(*words, expect=0).err, words
