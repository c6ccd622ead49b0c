"""A command and its function take the same options and the same values."""

import inspect
import shlex
from pathlib import Path

import pytest
import typer.main

import nicheload
from nicheload.api.signatures import FUNCTIONS
from nicheload.errors import NicheloadError
from nicheload.jobs.calls import Call
from nicheload.options.commands import COMMANDS
from nicheload_cli.main import app
from tests.docs.reference import leaves

TERMINAL = dict(leaves(typer.main.get_command(app)))
# These edit a file or name its revisions, which is the job of nicheload_db.Store.
OF_THE_STORE = {
    "kb calibrate": {"apply", "reason", "source", "author"},
    "kb check": {"fix", "dry_run", "author"},
    "kb diff": {"kb"},
    "kb impact": {"kb"},
}
# The terminal takes these as loose words, under names of its own.
WORDS = {
    "kb show": ({"words"}, {"name", "kind"}),
    "kb search": ({"words"}, {"text"}),
    "kb diff": ({"first", "second"}, {"before", "after"}),
    "kb impact": ({"first", "second"}, {"before", "after"}),
}
SITES = "sites.csv --profiles profiles.csv"


@pytest.mark.parametrize("name", COMMANDS)
def test_both_take_the_same_options_with_the_same_defaults(name):
    declared, (typed_words, named_words) = COMMANDS[name].options, WORDS.get(name, (set(), set()))
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    in_python = {declared[key].same_as or key for key in parameters if not declared[key].python_only}
    in_terminal = {param.name: param for param in TERMINAL[name].params}
    assert in_python - named_words == set(in_terminal) - typed_words - OF_THE_STORE.get(name, set())
    for key in in_terminal.keys() & parameters.keys():
        if not in_terminal[key].required and parameters[key].default is not inspect.Parameter.empty:
            assert (in_terminal[key].default or None) == (parameters[key].default or None), key


class Stopped(Exception):
    pass


def sample(option):
    """A value that is not the default, as words and for Python."""
    if option.kind is bool:
        return [option.flags[0]], True
    if option.read:
        return [option.flags[0], f"a{option.separator}b"], {"a": "b"}
    value = {int: 7, float: 0.25, str: "de" if option.name == "language" else "x"}[option.kind]
    words = [str(value)] if option.positional else [option.flags[0], str(value)]
    return words, [value] if option.many else value


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - set(WORDS) - {"rerun"}))
def test_every_value_reaches_the_job_alike(name, cli, monkeypatch):
    seen = []

    def stop(call):
        seen.append({key: value for key, value in call.options.items() if key not in ("summed", "only_written")})
        raise Stopped

    monkeypatch.setattr(Call, "open", stop)
    samples = {key: sample(option) for key, option in COMMANDS[name].options.items() if option.in_terminal}
    with pytest.raises(Stopped):
        cli(*name.split(), *(word for words, _ in samples.values() for word in words))
    values = {"table" if key == "file" else key: value for key, (_, value) in samples.items()}
    with pytest.raises(Stopped):
        FUNCTIONS[name](**values)
    assert seen[0] == seen[1] and all(seen[0][key] == value for key, (_, value) in samples.items())


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        (f"assign {SITES} --all --top 2", {"all": True, "top": 2}),
        (f"assign {SITES} --top 0", {"top": 0}),
        (f"assess {SITES} --threads 0", {"threads": 0}),
        (f"assess {SITES} --header-row -1", {"header_row": -1}),
        (f"assess {SITES} --fill ph", {"fill": ["ph"]}),
        (f"assess {SITES} --language fr", {"language": "fr"}),
        (f"explain {SITES} --depth -1", {"depth": -1}),
        (f"screen {SITES} --load highest", {"load": "highest"}),
        (f"report {SITES} -o r.pdf", {"output": "r.pdf"}),
        (f"report {SITES} --title T", {"title": "T"}),
    ],
)
def test_both_refuse_a_value_in_the_same_words(typed, options, cli, example):
    with pytest.raises(NicheloadError) as refusal:
        FUNCTIONS[typed.split()[0]]("sites.csv", profiles="profiles.csv", **options)
    cli(*shlex.split(typed)).refused(str(refusal.value))


def test_both_accept_what_one_of_them_did(cli, example, capsys):
    printed = cli("assign", *SITES.split(), "--all", "--top", 1, "-o", "-", expect=0).out
    nicheload.assign("sites.csv", "profiles.csv", all=True, top=1, output="-")
    assert capsys.readouterr().out == printed
    nicheload.list_rules(term="n_dep_eq", output="python.dot")
    cli("rules", "--term", "n_dep_eq", "--graph", "typed.dot", "-o", "rules.csv", expect=0)
    assert Path("python.dot").read_bytes() == Path("typed.dot").read_bytes() and Path("rules.csv").exists()


def test_compare_takes_its_knowledge_base_from_the_environment(cli, example, store, monkeypatch):
    monkeypatch.setenv("NICHELOAD_KB", str(store.path.rename("with space.sqlite")))
    cli("compare", *SITES.split(), "--scenario", "n_dep_kg+1", "-o", "c.csv", expect=0)
    assert "with space.sqlite" in Path("c.csv.run.json").read_text("utf-8")
