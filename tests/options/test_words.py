"""A run record's words are read as the terminal reads them, and a call comes back from its words unchanged."""

import datetime
import shlex

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicheload.errors import NicheloadError
from nicheload.options.commands import COMMANDS
from nicheload.options.words import as_words, from_words

REPEATABLE = [command for command in COMMANDS.values() if command.is_repeatable]
TEXTS = st.sampled_from(["a.csv", "-x", "--kb", "--", "-", "a b", "x=y", "0,4", "Ä"])


def values_of(option):
    if option.read:
        return st.dictionaries(st.sampled_from(["a", "b c"]), st.sampled_from(["1", "-x"]), min_size=1)
    if option.many:
        return st.lists(TEXTS, min_size=1, max_size=3)
    return {bool: st.just(True), int: st.integers(2, 99), float: st.floats(0.7, 9), str: TEXTS}[option.kind]


@given(st.data())
@pytest.mark.parametrize("command", REPEATABLE, ids=lambda command: command.name)
def test_options_come_back_from_their_words(command, data):
    options = [option for option in command.options.values() if option.in_terminal]
    required = {option.name: values_of(option) for option in options if option.required}
    optional = {option.name: values_of(option) for option in options if not option.required}
    chosen = data.draw(st.fixed_dictionaries(required, optional=optional))
    words, lacking = as_words(command, chosen)
    assert not lacking and command.given(from_words(command, words[1:])) == chosen


def test_every_way_of_typing_is_read():
    typed = "--top 2 s.csv -oout.csv --lang=de --fill ph=4 --fill=a=b --estimate --top 3"
    assert from_words(COMMANDS["assign"], shlex.split(typed)) == {
        "top": 3, "sites": "s.csv", "output": "out.csv", "language": "de", "fill": ["ph=4", "a=b"], "estimate": True,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("s.csv --nope", "unknown option --nope"), ("s.csv --observed", "has no value"), ("a b", "a word too many"),
        ("--threads=x", "unknown option"), ("--revision x", "not a number"), ("--strict=no", "takes no value"),
        ("s.csv", "lacks observed"), ("--other-kbs x", "unknown option"),
    ],
)  # fmt: skip
def test_a_faulty_record_names_its_cause(typed, cause):
    with pytest.raises(NicheloadError, match=cause):
        from_words(COMMANDS["validate"], typed.split())


def test_what_no_command_line_can_hold_is_named():
    call = {"sites": pd.DataFrame(), "date": datetime.datetime(2026, 11, 3, 12), "fill": {"ph": [4]}}
    assert as_words(COMMANDS["report"], call) == (["report", "--date=2026-11-03"], ["sites", "fill"])
