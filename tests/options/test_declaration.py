import numpy as np
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.options.commands import COMMANDS
from tests.support import site


@pytest.mark.parametrize("text", ["nein", "False", "0"])
def test_a_switch_refuses_text(text):
    with pytest.raises(NicheloadError, match="estimate is a switch"):
        nicheload.assess(site(), estimate=text)


@pytest.mark.parametrize("value", ["zwei", "2.5", 2.5, [2], np.nan, np.inf])
def test_a_whole_number_refuses_anything_else(value):
    with pytest.raises(NicheloadError, match="--threads must be a whole number"):
        nicheload.assess(site(), threads=value)


def test_numbers_of_any_type_and_numeric_text_are_taken():
    for value in (2, 2.0, "2", np.int64(2), np.float32(2)):
        threads = COMMANDS["assess"].given({"threads": value})["threads"]
        assert threads == 2 and type(threads) is int
    for value in (0, 1, np.True_, np.False_, np.int64(1)):
        assert COMMANDS["assess"].given({"estimate": value}) == {"estimate": value}
    assert COMMANDS["limits"].given({"constancy": "0.5"}) == {"constancy": 0.5}


def test_the_terminal_gives_the_same_error_in_the_runs_language(cli, example):
    cli("assess", "sites.csv", "--threads", "zwei").refused("--threads must be a whole number, not 'zwei'")
    cli("limits", "--constancy", "viel").refused("--constancy must be a number")
    cli("kb", "check", "--revision", "drei").refused("--revision must be a whole number")
    said = cli("assess", "sites.csv", "--threads", "zwei", "--language", "de", expect=2).err
    assert said == "Fehler: --threads muss eine ganze Zahl sein, nicht „zwei“\n"


def test_the_help_says_what_python_and_the_terminal_take(cli):
    in_python = " ".join(nicheload.assess.__doc__.split())
    assert "Exceptions and warnings stay English" in in_python and "pass None" in in_python
    typed = " ".join(cli("screen", "--help", expect=0).out.split())
    assert "--project KG" in typed and "--others KG" in typed
