"""Take in the work of a colleague."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from nicheload.errors import NicheloadError
from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_editing import Editing
from nicheload_cli.commands.kb_files import PANEL, named
from nicheload_cli.commands.kb_reading import show_impact
from nicheload_cli.options import argument, option
from nicheload_cli.terminal import plain, say, show_table
from nicheload_cli.wiring import command

_LISTED = 500
_CHANGE_COLUMNS = ("change", "table", "what", "before", "after", "with", "author", "reason")


@dataclass(frozen=True)
class Consent:
    yes: Annotated[bool, option("--yes", "-y", help="Apply without asking.")] = False
    prefer: Annotated[
        str | None, option(help="Whose value holds where both sides changed it.", metavar="ours|theirs")
    ] = None

    def saving(self, dry_run: bool, save: Callable[[], Any]) -> None:
        if dry_run:
            say("dry run: nothing was saved")
        elif self.yes or (sys.stdin.isatty() and typer.confirm("Apply these changes?", err=True)):
            revision = save().revision
            say(f"saved as revision {revision}; kb revert {revision} undoes it")
        else:
            say("nothing was saved; --yes applies the changes")


def show_conflicts(conflicts: Any, prefer: str | None, theirs: str = "theirs") -> None:
    """Each as a block, as six columns of text do not fit a screen."""
    if not len(conflicts):
        return
    outcome = {None: "still open", "ours": "ours holds", "theirs": f"{theirs} holds"}[prefer]
    lines = ["", f"Conflicts: {len(conflicts)}, {outcome}"]
    for row in conflicts.itertuples():
        values = [("base", row.base, ""), ("ours", row.ours, row.ours_by), (theirs, row.theirs, row.theirs_by)]
        if prefer and (blend := getattr(row, f"if_{prefer}")):
            values.append(("result", blend, "what only one side has changed is taken too"))
        lines += [
            f"  {row.what}",
            *(f"    {side:8}{value}" + (f"   ({by})" if by else "") for side, value, by in values),
        ]
    print(plain("\n".join(lines)), flush=True)


def _take_in(pending: Any, editing: Editing, consent: Consent) -> None:
    prefer, plan = consent.prefer, pending.plan
    if pending.is_empty(prefer):
        say("nothing to change")
        return
    choices, outcome = plan.choices(prefer), pending.preview(prefer)
    taken = choices.count("theirs")
    print(f"Changes to take in: {taken:,}. Conflicts: {len(pending.conflicts):,}.")
    show_table(plan.table(choices, _LISTED), "Changes", _CHANGE_COLUMNS, most=None)
    if taken > _LISTED:
        print(f"... and {taken - _LISTED:,} more")
    show_impact(*editing.effects.tables(outcome.before, outcome.after))
    show_conflicts(pending.conflicts, prefer)
    for note in plan.notes[:_LISTED]:
        say(f"note: {note}")
    if None in choices and not editing.dry_run:
        raise NicheloadError(
            "nothing was saved, as conflicts are open. Settle all with --prefer ours or --prefer theirs, "
            "or one by one on the page Review of nicheload serve"
        )
    if None not in choices:
        pending.check(outcome)
    consent.saving(editing.dry_run, lambda: pending.apply(editing.reason, editing.author, prefer))


@command(kb_app, "merge", PANEL)
def merge(
    editing: Editing,
    consent: Consent,
    other: Annotated[Path, argument("OTHER", "A colleague's copy of the knowledge base. It is not changed.")],
) -> None:
    """Take in the edits of another copy, each with its author. They are shown before they are applied."""
    from nicheload_db.merging import Merge

    _take_in(Merge(other, named(editing.kb), editing.source, editing.force), editing, consent)


@command(kb_app, "import", PANEL)
def import_export(
    editing: Editing,
    consent: Consent,
    export: Annotated[Path, argument("SOURCE", "A workbook or folder of kb export.")],
) -> None:
    """Merge an export, your own or a colleague's. Its changes are shown before they are applied."""
    from nicheload_db.importing import Import

    imported = Import(export, named(editing.kb), editing.source, editing.force)
    if imported.pending:
        _take_in(imported.pending, editing, consent)
        return
    preview = imported.preview()
    if not preview.changes:
        say("nothing to change")
    elif not imported.is_foreign:
        if not editing.dry_run:
            imported.apply(editing.reason, editing.author)
        say(f"{'would write' if editing.dry_run else 'wrote'} {editing.kb}")
    else:
        show_table(preview.table(), "Changes", most=_LISTED)
        show_impact(*editing.effects.tables(preview.before, preview.after))
        columns = ("revision", "time", "author", "reason", "changes")
        show_table(imported.lost_edits(), "Edits that would be lost", columns, most=None)
        say("warning: this was not exported from this knowledge base or a copy, so it replaces the whole content")
        consent.saving(editing.dry_run, lambda: imported.apply(editing.reason, editing.author))
