"""The commands that run a job. Their options are declared in `nicheload.options`; here is what the terminal shows."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nicheload.errors import Message
from nicheload.options.commands import COMMANDS
from nicheload_cli.apps import INVOCATION, app
from nicheload_cli.delivery import Watch, answering, deliver
from nicheload_cli.derivations import show_derivation
from nicheload_cli.options import Values, call_of, flags_of
from nicheload_cli.terminal import plain, progress, say, say_wrapped, show_table
from nicheload_cli.wiring import command

if TYPE_CHECKING:
    from nicheload.jobs.calls import Call


def carry_out(call: "Call", watch: Watch = iter) -> None:
    INVOCATION.get().language = call.options.get("language", "en")
    _show(call, watch)


def _show(call: "Call", watch: Watch) -> None:
    _SHOWN_BY.get(call.command.name, _table)(call, watch)


def _table(call: "Call", watch: Watch) -> None:
    with answering(call.with_options(only_written=bool(call.options.get("output")))) as job:
        deliver(job, call.options, call.words, watch)


def _limits(call: "Call", watch: Watch) -> None:
    with answering(call) as job:
        if job.detail is None or call.options.get("output"):
            deliver(job, call.options, call.words, watch)
        else:
            show_derivation(job.detail)


def _explain(call: "Call", watch: Watch) -> None:
    with answering(call) as job:
        if call.options.get("output"):
            deliver(job, call.options, call.words, watch)
        else:
            print(plain(str(job.detail)))
        if call.options["strict"] and job.failure:
            raise typer.Exit(1)


def _validate(call: "Call", watch: Watch) -> None:
    language = call.options["language"]
    with answering(call) as job:
        if call.options.get("output"):
            deliver(job, call.options, call.words, watch)
            return
        (table,) = job.chunks()
        show_table(table, Message("Sites assigned rightly, beside two ways of guessing"), job.shown, None, language)
        counts = table.iloc[:-2].filter(regex="^observed$|^as ").replace(0, None)
        title = Message("What was assigned")
        if language == "en":
            show_table(counts.rename(columns=lambda name: name.removeprefix("as ")), title, most=None)
        else:
            # The German headers know the table of validate by its column right_pct.
            show_table(counts.assign(right_pct=None), title, list(counts.columns), None, language)


def _screen(call: "Call", watch: Watch) -> None:
    # A repeat, which watches the results, shows only what has moved.
    shows_sums = call.options.get("output") != "-" and watch is iter

    def show_side_results() -> None:
        for line in job.detail.written:
            say(Message("wrote {0}", line))
        sums = job.detail.habitats
        if shows_sums and sums is not None:
            idle = [name for name in ("area_unscreened_ha", "area_overlap_ha") if name in sums and not sums[name].any()]
            title = Message("Per habitat type")
            show_table(sums.drop(columns=idle), title, most=None, language=call.options["language"])

    with answering(call.with_options(summed=shows_sums)) as job:
        deliver(job, call.options, call.words, watch, show_side_results)


def _report(call: "Call", watch: Watch) -> None:
    with answering(call) as job:
        with progress(job.rows) as advance:
            content = job.write(job.provenance, call.words, advance)
        say(Message("wrote {0}", job.target))
        if call.options["permit"]:
            say(content.finding)


def _rules(call: "Call", watch: Watch) -> None:
    with answering(call) as job:
        if job.detail:
            say(Message("wrote {0}", job.detail))
        if call.options.get("output") and job.is_written:
            deliver(job, call.options, call.words)
        elif not job.detail:
            (table,) = job.chunks()
            show_table(table, columns=job.shown, most=None)


def _demo(call: "Call", watch: Watch) -> None:
    from nicheload.jobs.assessment import ASSESS_COLUMNS
    from nicheload_cli.tally import Tally

    with answering(call) as job:
        (results,), demo = job.chunks(), job.detail
        show_table(results, columns=("site_id", *ASSESS_COLUMNS), is_whole=False)
        tally = Tally("")
        tally.add(results)
        tally.say_counts("-")
        tally.say_notes()
    say("")
    say_wrapped(f"The inputs, {', '.join(demo.files)} are in {demo.folder}. Open report.html in a browser, or try:", "")
    say(f"  nicheload explain {' '.join(demo.inputs)} --site acid-beech")


def _template(call: "Call", watch: Watch) -> None:
    call.open()
    say(Message("wrote {0}", Path(call.options["output"])))


def _inspect(call: "Call", watch: Watch) -> None:
    print(plain(str(call.open())))


def _rerun(call: "Call", watch: Watch) -> None:
    from nicheload.jobs.rerun import Rerun, language_of

    INVOCATION.get().language = language_of(call.options)
    repeat = Rerun(call.options)
    for change in repeat.changes:
        say(Message("changed: {0}", change))
    if not repeat.changes:
        say(Message("the inputs and the knowledge base are as recorded"))
    repeat.run(_show, always_writing=True)
    for line in repeat.moves.moved:
        say(Message("moved: {0}", line))
    if repeat.moves.gap:
        say(Message("not compared: {0}", repeat.moves.gap))
    elif not repeat.moves.moved:
        say(Message("no result has moved"))
    if call.options["strict"] and repeat.changes:
        raise typer.Exit(1)


# Any other command shows the first rows of its table.
_SHOWN_BY: dict[str, Callable[["Call", Watch], None]] = {
    "limits": _limits,
    "explain": _explain,
    "validate": _validate,
    "screen": _screen,
    "report": _report,
    "rules": _rules,
    "demo": _demo,
    "template": _template,
    "inspect": _inspect,
    "rerun": _rerun,
}


def _register(name: str) -> None:
    flags = flags_of(name)

    @command(app, name, COMMANDS[name].panel, COMMANDS[name].help)
    def run(values: Annotated[Values, flags]) -> None:
        carry_out(call_of(name, values))


for _name in COMMANDS:
    if not _name.startswith("kb "):
        _register(_name)
