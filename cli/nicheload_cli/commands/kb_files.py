"""Make, import and export knowledge bases."""

import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nicheload.errors import NicheloadError
from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_editing import Editing
from nicheload_cli.commands.kb_reading import Author, of_job, show_impact
from nicheload_cli.options import Values, argument, call_of, flags_of, option
from nicheload_cli.terminal import plain, remark, say, show_table
from nicheload_cli.wiring import command

_PANEL = "Make and exchange"
Target = Annotated[str | None, option("--kb", help="The knowledge base file.", envvar="NICHELOAD_KB", metavar="FILE")]
Name = Annotated[str, option(help="The name that results and reports show.")]


def _named(kb: str | None) -> str:
    if not kb:
        raise NicheloadError("name the knowledge base file with --kb FILE")
    return kb


@command(kb_app, "init", _PANEL)
def init(
    kb: Target = None,
    file: Annotated[str | None, argument("[FILE]", "The same as --kb.")] = None,
    empty: Annotated[bool, option("--empty", help="Start from nothing but the seven factors.")] = False,
    name: Name = "",
    author: Author = None,
) -> None:
    """Make a knowledge base file to edit, from the starter or from nothing."""
    from nicheload_db import Store

    made = Store.init(_named(file or kb), empty, name, author).load()
    say(f"wrote {made.location}: {len(made.communities)} communities, {len(made.species)} species")
    if made.notice:
        say(f"note: {made.notice}")


@command(kb_app, "import-bern", _PANEL)
def import_bern(
    source: Annotated[Path, argument("SOURCE", "The folder BERNdata, or a release zip.")],
    kb: Target = None,
    as_published: Annotated[bool, option("--as-published", help="Alter no value, not even a copied column.")] = False,
    replace: Annotated[bool, option("--replace", help="Even if the file has edits of its own.")] = False,
    name: Name = "",
    author: Author = None,
) -> None:
    """Import a release of the BERN database, give its licence terms, and count its defects."""
    from nicheload.curation.checks import check
    from nicheload_db import Store, importing

    published, repairs = importing.import_bern(source, _named(kb), as_published, name or None, author, replace)
    lines = [
        f"Imported {published.name} into {kb}: {len(published.communities)} communities, "
        f"{len(published.species)} species",
        published.about("credit"),
        f"Licence: {published.about('licence')}",
        "",
        *([f"Repaired, as a revision of its own: {repair}" for repair in repairs] or ["No value was altered."]),
        *_oddities(published.rows("remark")),
        *_remaining_defects(check(Store(_named(kb)).load())),
        f"To list defects with their fixes: nicheload kb check --kb {shlex.quote(_named(kb))}",
    ]
    print(plain("\n".join(lines)), flush=True)
    say("note: BERN has no soil values, so [N]crit uses the starter's model-labelled reference soils")


def _oddities(remarks: list[Any], most: int = 20) -> Iterator[str]:
    # An oddity that altered no value is only counted.
    grave = sorted((r for r in remarks if "a quoted cell holds" not in r.text), key=lambda r: "left out" not in r.text)
    for oddity in grave[:most]:
        yield f"Oddity of {oddity.file}: {oddity.text}"
    if rest := len(remarks) - len(grave[:most]):
        yield f"kb check lists {rest} further oddities of the files as file_layout"


def _remaining_defects(findings: Any) -> Iterator[str]:
    yield f"Defects that remain: {_counted(findings) or 'none'}"
    for check, group in findings.groupby("check", sort=False):
        # A copied column spoils every niche, so it is spelt out.
        named = "".join(f"; {row.subject} {row.message}" for row in group.itertuples() if check == "copied_column")
        yield f"  {check}: {_counted(group)}{named}"


def _counted(findings: Any) -> str:
    counts = findings["severity"].value_counts(sort=False)
    return ", ".join(f"{count} {severity}{'s' * (count != 1)}" for severity, count in counts.items())


@command(kb_app, "import-esy", _PANEL)
def import_esy(
    source: Annotated[Path, argument("FILE", "The workbook of characteristic species combinations.")],
    kb: Target = None,
    author: Author = None,
) -> None:
    """Import the EUNIS-ESy species lists, which give each relevé its habitat."""
    from nicheload_db import importing

    is_new = not Path(_named(kb)).exists()
    made = importing.import_esy(source, _named(kb), author)
    print(plain(made.esy_credit))
    if is_new:
        say(f"note: {kb} did not exist, so it starts from the model-labelled starter")
    say(
        f"{kb}, revision {made.revision}: holds the lists of {len(made.rows_by('habitat_species', 'habitat'))} habitats"
    )


@of_job("export")
def export(values: Annotated[Values, flags_of("kb export")]) -> None:
    kb, path = call_of("kb export", values).open()
    if kb.notice:
        remark(kb.notice)
    say(f"wrote {path}. Licence: {kb.about('licence') or 'none stated'}")


@command(kb_app, "import", _PANEL)
def import_export(
    editing: Editing,
    export: Annotated[Path, argument("SOURCE", "A workbook or folder of kb export.")],
    yes: Annotated[bool, option("--yes", "-y", help="Apply without asking.")] = False,
) -> None:
    """Take an edited export back. Its changes are shown before they are applied."""
    from nicheload_db.importing import Import

    pending = Import(export, _named(editing.kb), editing.source, editing.force)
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
