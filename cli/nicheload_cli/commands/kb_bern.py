"""Import a release of the BERN database."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_files import PANEL, Name, Target, named
from nicheload_cli.commands.kb_reading import Author
from nicheload_cli.options import argument, option
from nicheload_cli.terminal import plain, say
from nicheload_cli.wiring import command


@command(kb_app, "import-bern", PANEL)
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
