"""Take in the work of a colleague."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_editing import Editing
from nicheload_cli.commands.kb_files import PANEL, named
from nicheload_cli.commands.kb_reading import show_impact
from nicheload_cli.options import argument, option
from nicheload_cli.terminal import say, show_table
from nicheload_cli.wiring import command


@command(kb_app, "import", PANEL)
def import_export(
    editing: Editing,
    export: Annotated[Path, argument("SOURCE", "A workbook or folder of kb export.")],
    yes: Annotated[bool, option("--yes", "-y", help="Apply without asking.")] = False,
) -> None:
    """Take an edited export back. Its changes are shown before they are applied."""
    from nicheload_db.importing import Import

    pending = Import(export, named(editing.kb), editing.source, editing.force)
    preview = pending.preview()
    if not preview.changes:
        say("nothing to change")
        return
    if preview.before.revision is None:
        if not editing.dry_run:
            pending.apply(editing.reason, editing.author)
        say(f"{'would write' if editing.dry_run else 'wrote'} {editing.kb}")
        return
    if pending.is_foreign:
        say("warning: this was not exported from this knowledge base, so it replaces the whole content")
    show_table(preview.table(), "Changes", most=500)
    show_impact(*editing.effects.tables(preview.before, preview.after))
    if editing.dry_run or not (yes or (sys.stdin.isatty() and typer.confirm("Apply these changes?", err=True))):
        say("nothing was saved; --yes applies the changes")
    else:
        say(f"saved as revision {pending.apply(editing.reason, editing.author).revision}")
