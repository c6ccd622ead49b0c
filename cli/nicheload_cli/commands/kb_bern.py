"""Import a release of the BERN database."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from nicheload.errors import NicheloadError
from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_files import PANEL, Name, Target, named
from nicheload_cli.commands.kb_merging import Consent, show_conflicts
from nicheload_cli.commands.kb_reading import Author, DryRun
from nicheload_cli.options import argument, option
from nicheload_cli.terminal import plain, say, show_table
from nicheload_cli.wiring import command


@command(kb_app, "import-bern", PANEL)
def import_bern(
    consent: Consent,
    source: Annotated[Path, argument("SOURCE", "The folder BERNdata, or a release zip.")],
    kb: Target = None,
    as_published: Annotated[bool, option("--as-published", help="Alter no value, not even a copied column.")] = False,
    replace: Annotated[bool, option("--replace", help="Even if the file has edits of its own.")] = False,
    update: Annotated[bool, option("--update", help="Put a new release under the file's own edits.")] = False,
    dry_run: DryRun = False,
    name: Name = "",
    author: Author = None,
) -> None:
    """Import a release of the BERN database, give its licence terms, and count its defects."""
    from nicheload.curation.checks import check
    from nicheload_db import Store, importing

    if update and replace:
        raise NicheloadError("--update keeps your edits and --replace drops them; give one of the two")
    if update:
        from nicheload_db.updating import Update

        _update(Update(source, named(kb), as_published, name or None), consent, dry_run, author)
        return
    if dry_run or consent.prefer:
        raise NicheloadError("--dry-run and --prefer go with --update")
    published, repairs = importing.import_bern(source, named(kb), as_published, name or None, author, replace)
    lines = [
        f"Imported {published.name} into {kb}: {len(published.communities)} communities, "
        f"{len(published.species)} species",
        published.about("credit"),
        f"Licence: {published.about('licence')}",
        "",
        *([f"Repaired, as a revision of its own: {repair}" for repair in repairs] or ["No value was altered."]),
        *_oddities(published.rows("remark")),
        *_remaining_defects(check(Store(named(kb)).load())),
        f"To list defects with their fixes: nicheload kb check --kb {shlex.quote(named(kb))}",
    ]
    print(plain("\n".join(lines)), flush=True)
    say("note: BERN has no soil values, so [N]crit uses the starter's model-labelled reference soils")


def _update(update: Any, consent: Consent, dry_run: bool, author: str | None) -> None:
    from nicheload.curation.differences import limit_changes, limit_overview
    from nicheload.pipeline.model import Model

    prefer = consent.prefer or "ours"
    if update.is_empty(prefer):
        say("nothing to change")
        return
    outcome = update.preview(prefer)
    before, after = outcome.before, outcome.after
    own = update.plan.target.changes_to(after)
    lines = [
        f"{before.name} becomes {update.published.name}: {len(after.communities):,} communities and "
        f"{len(after.species):,} species, where it had {len(before.communities):,} and {len(before.species):,}.",
        f"Rows of your own that stay: {len(own):,}. Conflicts with the release: {len(update.conflicts):,}.",
        f"Licence: {update.published.about('licence')}",
        *(f"Repaired: {repair}" for repair in update.repairs),
    ]
    print(plain("\n".join(lines)), flush=True)
    moves = limit_changes(Model.of(before), Model.of(after), update.new_ids("community"))
    show_table(limit_overview(moves), "Limits that move; kb impact lists each after the update")
    worked_on = {change.row[0] for change in own if change.table in ("community", "member", "pin", "soil_link")}
    shown = moves[moves["community_id"].isin(worked_on)]
    if len(shown):
        show_table(shown, "Limits that move in the communities that you have edited", most=None)
    if len(renumbered := update.renumbered(outcome)):
        show_table(renumbered, "Communities that get another id, or go; check your site tables for them", most=None)
    show_conflicts(update.conflicts, prefer, "release")
    for note in update.plan.notes:
        say(f"note: {note}")
    if len(update.conflicts) and not consent.prefer:
        say("note: in each conflict your value stays; --prefer theirs takes the release's")
    update.check(outcome)
    consent.saving(dry_run, lambda: update.apply("", author, prefer))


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
