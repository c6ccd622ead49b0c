"""Look into a knowledge base: entries, findings, history and impact."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from nicheload.errors import NicheloadError
from nicheload.options.commands import COMMANDS
from nicheload_cli.apps import INVOCATION, kb_app
from nicheload_cli.delivery import deliver, opened
from nicheload_cli.options import KbFile, Listing, Values, argument, call_of, flags_of, option
from nicheload_cli.terminal import plain, say, show_table
from nicheload_cli.wiring import Function, command

_PANEL = "Look"
_EXAMPLES = 3
Author = Annotated[str | None, option(help="By default NICHELOAD_AUTHOR, else your login name.")]
DryRun = Annotated[bool, option("--dry-run", help="Show the change and its impact, and save nothing.")]
_STATE = "A revision number, a file, FILE@REVISION or starter"
First = Annotated[str | None, argument("[FROM]", f"{_STATE}; by default the revision before the last.")]
Second = Annotated[str | None, argument("[TO]", f"{_STATE}; by default the knowledge base as it is.")]


def open_store(kb: str | None) -> Any:
    from nicheload_db import Store

    if not kb or kb == "starter":
        raise NicheloadError(
            "the starter has no history and cannot be edited; copy it with: nicheload kb init --kb FILE"
        )
    return Store(kb)


def of_job(name: str) -> Callable[[Function], Function]:
    """Register the command of a job whose arguments the terminal takes in a form of its own."""
    declared = COMMANDS[f"kb {name}"]
    return command(kb_app, name, declared.panel, declared.help)


_NOT_FOR_EDITS = ("before", "after", "revision", "language", "output", "german", "strict")


@dataclass(frozen=True)
class Impact:
    """The options of `kb impact` that an edit takes, to show what it moves."""

    values: Annotated[Values, flags_of("kb impact", *_NOT_FOR_EDITS)]

    @property
    def options(self) -> Any:
        return call_of("kb impact", self.values).options

    def tables(self, before: Any, after: Any) -> tuple[Any, Any]:
        """The limits that move, and the sites whose results do."""
        return call_of("kb impact", self.values | {"before": before, "after": after}).open().detail

    def table_at(self, path: Any) -> Any:
        """A file with the command's options for reading."""
        from nicheload.pipeline.opening import main_table

        return main_table(path, self.options)


def show_impact(limits: Any, sites: Any) -> None:
    show_table(limits, "Limits that move")
    if sites is not None:
        show_table(
            sites, "Sites whose results move", ("site_id", "year", "scenario", "community", "explanation", "problems")
        )


def _states(kb: str | None, first: str | None, second: str | None, revision: int | None = None) -> tuple[Any, Any]:
    """`revision` holds for each file that is named without one."""
    from nicheload.pipeline.model import open_kb

    def state(text: str) -> Any:
        return open_kb(kb, int(text)) if text.isdecimal() else open_kb(text, revision)

    after = state(second) if second else open_kb(kb, revision)
    if first is None and (after.revision or 1) == 1:
        raise NicheloadError("there is no earlier revision; name two revisions or files")
    return state(first or str((after.revision or 1) - 1)), after


@of_job("show")
def show(
    values: Annotated[Values, flags_of("kb show", "name", "kind")],
    words: Annotated[
        list[str] | None, argument("[KIND] [NAME]", "A species or community by name or id, or: soils.")
    ] = None,
) -> None:
    words = words or []
    kind = {"species": "species", "community": "community", "soils": "soil"}.get(words[0]) if words else None
    name = " ".join(words[1:] if kind else words) or None
    for title, table in opened(call_of("kb show", values | {"name": name, "kind": kind})).detail.items():
        if len(table):
            show_table(table, title.capitalize(), most=None)


@of_job("search")
def search(
    values: Annotated[Values, flags_of("kb search", "text")],
    words: Annotated[list[str], argument("TEXT", COMMANDS["kb search"].options["text"].help)],
) -> None:
    call = call_of("kb search", values | {"text": " ".join(words)})
    deliver(opened(call), call.options, call.words)


def show_findings(findings: Any, most: int | None = _EXAMPLES) -> None:
    for (severity, check), group in findings.groupby(["severity", "check"], sort=False):
        safe = f", {group['safe'].sum()} with a safe fix" if group["safe"].any() else ""
        print(f"\n{severity}: {check} ({len(group)}{safe})")
        # A short list is shown whole.
        shown = group if len(group) <= 10 else group.iloc[:most]
        for finding in shown.itertuples():
            print(plain(f"  {' '.join(finding.subject.split())}: {finding.message}\n      fix: {finding.fix}"))
        if len(shown) < len(group):
            print(f"  ... and {len(group) - len(shown)} more: kb check --only {check}")
    counts = findings["severity"].value_counts()
    print(f"\n{', '.join(f'{counts.get(word, 0)} {word}s' for word in ('error', 'warning', 'note'))}")


@of_job("check")
def check(
    values: Annotated[Values, flags_of("kb check")],
    fix: Annotated[bool, option("--fix", help="Apply the safe fixes, as one change that revert can undo.")] = False,
    dry_run: DryRun = False,
    author: Author = None,
) -> None:
    from nicheload.curation.checks import ERROR

    if fix:
        values = values | {"kb": _fixed(values, author, dry_run)}
    call = call_of("kb check", values)
    job = opened(call)
    (findings,) = job.chunks()
    if values["output"]:
        deliver(job, call.options, call.words)
    else:
        show_findings(findings, None if values["only"] else _EXAMPLES)
    if (findings["severity"] == ERROR).any():
        raise typer.Exit(1)


def _fixed(values: Values, author: str | None, dry_run: bool) -> Any:
    """Apply the safe fixes, and give the knowledge base as it then is."""
    from nicheload.jobs.knowledge import known_check

    known_check(values["only"])
    if values["revision"] is not None:
        raise NicheloadError("a past revision cannot be fixed; leave out --revision")
    outcome = open_store(values["kb"]).fix(author, values["only"], dry_run)
    saved = f" as revision {outcome.revision}" if outcome.revision else ""
    say(f"{'would change' if dry_run else 'changed'} {len(outcome.changes)} rows{saved}")
    if dry_run and not values["output"]:
        show_table(outcome.table(), "Changes")
        show_impact(*Impact({}).tables(outcome.before, outcome.after))
    return outcome.after


@command(kb_app, "log", _PANEL)
def log(
    listing: Listing,
    kb: KbFile = None,
    name: Annotated[str | None, argument("[NAME]", "Only changes to this species or community.")] = None,
) -> None:
    """The revisions, newest first, with author, time, reason and source."""
    from nicheload.curation.catalogue import find_entry
    from nicheload.jobs.job import one_table
    from nicheload.pipeline.record.provenance import Provenance

    store = open_store(kb)
    revisions = store.log(find_entry(store.load(), name) if name else None)
    deliver(one_table(revisions, Provenance(files=[store.path])), listing, INVOCATION.get().words)


@of_job("diff")
def diff(
    values: Annotated[Values, flags_of("kb diff", "before", "after")],
    kb: KbFile = None,
    first: First = None,
    second: Second = None,
) -> None:
    before, after = _states(kb, first, second)
    # Within one file, a changed source is an edit like any other.
    provenance = values["provenance"] or before.location == after.location
    call = call_of("kb diff", values | {"before": before, "after": after, "provenance": provenance})
    job = call.open()
    (table,) = job.chunks()
    if not values["output"] and len(table) > 30:
        show_table(table.groupby(["table", "change"], sort=False).size().reset_index(name="rows"), most=None)
        print()
    deliver(job, call.options, call.words)


@of_job("impact")
def impact(
    values: Annotated[Values, flags_of("kb impact", "before", "after")],
    kb: KbFile = None,
    first: First = None,
    second: Second = None,
) -> None:
    before, after = _states(kb, first, second, values["revision"])
    call = call_of("kb impact", values | {"before": before, "after": after, "revision": None})
    job = call.open()
    if values["output"]:
        deliver(job, call.options, call.words)
    else:
        show_impact(*job.detail)
