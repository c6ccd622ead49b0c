"""Make a knowledge base, add published lists to it, and export it."""

from pathlib import Path
from typing import Annotated

from nicheload.errors import NicheloadError
from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_reading import Author, of_job
from nicheload_cli.options import Values, argument, call_of, flags_of, option
from nicheload_cli.terminal import plain, remark, say
from nicheload_cli.wiring import command

PANEL = "Make and exchange"
Target = Annotated[str | None, option("--kb", help="The knowledge base file.", envvar="NICHELOAD_KB", metavar="FILE")]
Name = Annotated[str, option(help="The name that results and reports show.")]


def named(kb: str | None) -> str:
    if not kb:
        raise NicheloadError("name the knowledge base file with --kb FILE")
    return kb


@command(kb_app, "init", PANEL)
def init(
    kb: Target = None,
    file: Annotated[str | None, argument("[FILE]", "The same as --kb.")] = None,
    empty: Annotated[bool, option("--empty", help="Start from nothing but the seven factors.")] = False,
    name: Name = "",
    author: Author = None,
) -> None:
    """Make a knowledge base file to edit, from the starter or from nothing."""
    from nicheload_db import Store

    made = Store.init(named(file or kb), empty, name, author).load()
    say(f"wrote {made.location}: {len(made.communities)} communities, {len(made.species)} species")
    if made.notice:
        say(f"note: {made.notice}")


@command(kb_app, "import-esy", PANEL)
def import_esy(
    source: Annotated[Path, argument("FILE", "The workbook of characteristic species combinations.")],
    kb: Target = None,
    author: Author = None,
) -> None:
    """Import the EUNIS-ESy species lists, which give each relevé its habitat."""
    from nicheload_db import importing

    is_new = not Path(named(kb)).exists()
    made = importing.import_esy(source, named(kb), author)
    print(plain(made.esy_credit))
    if is_new:
        say(f"note: {kb} did not exist, so it starts from the model-labelled starter")
    say(
        f"{kb}, revision {made.revision}: holds the lists of {len(made.rows_by('habitat_species', 'habitat'))} habitats"
    )


@command(kb_app, "import-eive", PANEL)
def import_eive(
    source: Annotated[Path, argument("FILE", "The workbook of EIVE 1.0, or a CSV file with its columns.")],
    kb: Target = None,
    author: Author = None,
) -> None:
    """Add the vascular plants of EIVE that the knowledge base lacks. What it holds stays as it is."""
    from nicheload.kb.starter import starter
    from nicheload_db import Store, eive

    is_new = not Path(named(kb)).exists()
    before = starter() if is_new else Store(named(kb)).load()
    made = eive.import_eive(source, named(kb), author)
    if is_new:
        say(f"note: {kb} did not exist, so it starts from the model-labelled starter")
    added = len(made.species) - len(before.species)
    if not added:
        say(f"{kb}: no species was added, as it knows all of them")
        return
    print(plain(made.eive_credit))
    say(f"{kb}, revision {made.revision}: added {added} species, and now holds {len(made.species)}")
    say("note: their positions are EIVE's, and the step from position to niche is model-labelled")


@of_job("export")
def export(values: Annotated[Values, flags_of("kb export")]) -> None:
    kb, path = call_of("kb export", values).open()
    if kb.notice:
        remark(kb.notice)
    say(f"wrote {path}. Licence: {kb.about('licence') or 'none stated'}")
