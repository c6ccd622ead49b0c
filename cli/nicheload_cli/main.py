"""The entry point. Whatever goes wrong with a call or a file ends as one line and exit code 2."""

import contextvars
import copy
import os
import signal
import sys
import threading
import warnings
from functools import cache
from typing import Annotated, Any

import typer

import nicheload
from nicheload.errors import Message, NicheloadError, NicheloadWarning
from nicheload_cli import process
from nicheload_cli.apps import INVOCATION, Invocation, app
from nicheload_cli.commands import jobs, kb_bern, kb_calibration, kb_editing, kb_files, kb_merging, kb_reading, serve  # noqa: F401 (importing a module registers its commands)
from nicheload_cli.terminal import say, spoken

_PANELS = ("Start here", "The main job", "Analysis", "Knowledge")
app.registered_commands.sort(key=lambda command: _PANELS.index(str(command.rich_help_panel)))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nicheload {nicheload.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


def _stop(number: int, frame: Any) -> None:
    # As an exception, so that files being written are cleared away.
    raise KeyboardInterrupt


def main(arguments: list[str] | None = None) -> int:
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _stop)
        process.tune()
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    invocation = Invocation(sys.argv[1:] if arguments is None else arguments)
    token = INVOCATION.set(invocation)
    try:
        with warnings.catch_warnings():
            _print_warnings_once()
            return _exit_code(invocation.words)
    finally:
        INVOCATION.reset(token)


def _print_warnings_once() -> None:
    said: set[str] = set()
    # A worker's thread does not see this context.
    context = contextvars.copy_context()

    def show(message: Any, *details: Any, **more: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            context.copy().run(lambda: say(Message("warning: {0}", spoken(message))))

    warnings.simplefilter("always", NicheloadWarning)
    warnings.showwarning = show


@cache
def _commands(first_word: str) -> Any:
    """Building all commands takes a tenth of a second, so a call that names its command builds only that."""
    named = [command for command in app.registered_commands if command.name == first_word]
    if not named:
        return _all_commands()
    narrowed = copy.copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return typer.main.get_command(narrowed)


@cache
def _all_commands() -> Any:
    return typer.main.get_command(app)


def _exit_code(words: list[str]) -> int:
    try:
        _commands(words[0] if words else "")(words, prog_name="nicheload")
    except SystemExit as stop:
        return int(stop.code or 0)
    except NicheloadError as error:
        say(Message("error: {0}", " ".join(spoken(error).splitlines())))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(Message("error: {0}", f"{place}{error.strerror or error}"))
    else:
        return 0
    return 2
