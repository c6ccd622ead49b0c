"""Edit a knowledge base. Each command is one transaction, and shows what it moves."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from nicheload.errors import NicheloadError, unknown
from nicheload.options.assessment import NewCommunityOptions
from nicheload.options.declaration import options_of
from nicheload.options.mappings import pairs
from nicheload_cli.apps import kb_app
from nicheload_cli.commands.kb_reading import Author, DryRun, Impact, open_store, show_impact
from nicheload_cli.derivations import show_derivation
from nicheload_cli.options import KbFile, Values, argument, option
from nicheload_cli.terminal import say, show_table
from nicheload_cli.wiring import Flags, command

_PANEL = "Edit"
Community = Annotated[str, argument("COMMUNITY", "Its id or name.")]
Members = Annotated[list[str] | None, argument("[SPECIES]...", "Ids, names or synonyms.")]
Soils = Annotated[list[str] | None, option("--soil", help="A reference soil, by id or name.")]
Reason = Annotated[str, option("--reason", "-m", help="Why; it goes into the history.")]
Force = Annotated[bool, option("--force", help="Even if a community could then exist nowhere.")]


def report_outcome(outcome: Any, impact: tuple[Any, Any], dry_run: bool) -> None:
    if not outcome.changes:
        say("nothing to change")
        return
    show_table(outcome.table(), "Changes")
    show_impact(*impact)
    say("dry run: nothing was saved" if dry_run else f"saved as revision {outcome.revision}")


@dataclass(frozen=True)
class Editing:
    effects: Impact
    kb: KbFile = None
    reason: Reason = ""
    source: Annotated[str, option(help="The publication or data behind the new values.")] = ""
    author: Author = None
    dry_run: DryRun = False
    force: Force = False

    def apply(self, edit: Callable[[Any], Any]) -> None:
        store = open_store(self.kb)
        if not (self.reason.strip() or self.dry_run):
            raise NicheloadError('say why with --reason "..."; it goes into the history')
        self.run(
            lambda dry_run: store.change(edit, self.reason, self.author, self.source, dry_run=dry_run, force=self.force)
        )

    def run(self, change: Callable[[bool], Any]) -> None:
        # Tried first, so that an unusable site table stops the command before anything is saved.
        trial = change(True)
        impact = self.effects.tables(trial.before, trial.after)
        report_outcome(trial if self.dry_run else change(False), impact, self.dry_run)


def _corners(text: str, what: str) -> list[float]:
    """3,3.5,7,8 or, with decimal commas, 3/3,5/7/8."""
    from nicheload.curation.draft import typed_number

    parts = re.split(r"\s*[/;]\s*|,?\s+", text.strip())
    return [typed_number(part, what) for part in (parts if len(parts) > 1 else text.split(","))]


def _set_species(draft: Any, name: str, values: dict[str, str]) -> None:
    from nicheload.curation.draft import typed_number
    from nicheload.kb.names.species import find_species
    from nicheload.kb.rows import CORNERS, corners_of

    number = find_species(draft.kb, name).id
    for field, text in values.items():
        factor, corner = (
            found.groups() if (found := re.fullmatch(rf"(.+)[._]({'|'.join(CORNERS)})", field)) else (field, "")
        )
        if field == "name":
            draft.rename_species(number, text)
        elif field == "synonym":
            draft.add_synonym(number, text)
        elif not corner:
            draft.set_niche(number, draft.kb.factor(factor).name, _corners(text, field))
        elif niche := draft.kb.get("niche", number, draft.kb.factor(factor).name):
            draft.set_niche(number, factor, corners_of(niche._replace(**{corner: typed_number(text, field)})))
        else:
            raise NicheloadError("{0} has no {1} niche yet; give all four corners", name, factor)


def _set_community(draft: Any, name: str, values: dict[str, str]) -> None:
    from nicheload.kb.names.communities import find_community
    from nicheload.kb.rows import PINNABLE

    number = find_community(draft.kb, name).id
    draft.set_community(number, **{field: text for field, text in values.items() if field not in PINNABLE})
    for limit in (field for field in values if field in PINNABLE):
        if values[limit]:
            draft.pin(number, limit, values[limit])
        else:
            draft.unpin(number, limit)


def _set_soil(draft: Any, name: str, values: dict[str, str]) -> None:
    from nicheload.curation.draft import typed_number

    draft.set_soil(
        name, **{field: text if field == "name" else typed_number(text, field) for field, text in values.items()}
    )


@command(kb_app, "set", _PANEL)
def set_values(
    editing: Editing,
    kind: Annotated[str, argument("KIND", "species, community or soil.")],
    name: Annotated[str, argument("NAME", "Its id or name.")],
    values: Annotated[list[str], argument("FIELD=VALUE...", "What to set.")],
) -> None:
    """Change a species, community or reference soil.

    species: pH=3,3.5,7,8 (all corners), pH.optmin=3.6, name=..., synonym=...

    community: name, synonyms, eunis, natura2000, naturalness, use

    a community's limit: ph_crit=4.2 pins it, and ph_crit= unpins it

    soil: name, clay_pct, c_org_kg_m2, depth_m, water_pct, ph, base_saturation_pct, cn_ratio, wetness_pct

    A new name adds a soil.
    """
    setters = {"species": _set_species, "community": _set_community, "soil": _set_soil}
    if kind not in setters:
        raise NicheloadError(unknown("kind", kind, setters))
    editing.apply(lambda draft: setters[kind](draft, name, pairs(values, "kb set")))


@command(kb_app, "add-species", _PANEL)
def add_species(
    editing: Editing,
    name: Annotated[str, argument("NAME", "The accepted name.")],
    niche: Annotated[list[str] | None, option(help="Such as pH=3,3.5,7,8.", metavar="FACTOR=CORNERS")] = None,
    ellenberg: Annotated[str | None, option(help="Such as R=7,N=4,F=5,T=6,K=3; x for indifferent.")] = None,
    eive: Annotated[str | None, option(help="Such as R=6.8,N=3.9,M=4.1,T=4.5.")] = None,
    occurrences: Annotated[Path | None, option(help="Measured factors of the places where it grows.")] = None,
    synonym: Annotated[list[str] | None, option(help="Another name.")] = None,
) -> None:
    """Add a species. Corners win over occurrences, and those over indicator values."""
    from nicheload.curation import fitting
    from nicheload.curation.draft import typed_number
    from nicheload.curation.new_species import new_species

    def indicators(text: str | None, flag: str) -> dict[str, float]:
        given = pairs(re.split(r"[,; ]+(?=[A-Za-z]+=)", text) if text else [], flag)
        return {letter: typed_number(value, flag) for letter, value in given.items() if value.lower() != "x"}

    kb = open_store(editing.kb).load()
    species = new_species(
        kb,
        name,
        {factor: _corners(text, factor) for factor, text in pairs(niche, "--niche").items()},
        indicators(ellenberg, "--ellenberg"),
        indicators(eive, "--eive"),
        editing.effects.table_at(occurrences) if occurrences else None,
        synonym or (),
    )
    if species.estimates:
        show_table(fitting.estimate_table(species.estimates), "Estimated niches")
    if open_factors := species.open_factors(kb):
        say(f"warning: without a niche for {', '.join(open_factors)}, the species tolerates any value there")
    editing.apply(species.add_to)


@command(kb_app, "add-community", _PANEL)
def add_community(
    editing: Editing,
    name: Annotated[str, argument("NAME", "The community's name.")],
    species: Annotated[Path, option("--species", "--releves", help="One name per line, or a relevé table.")],
    new: Annotated[Values, Flags(options_of(NewCommunityOptions))],
    natura2000: Annotated[str, option(help="Its habitat type.")] = "",
    use: Annotated[str, option(help="Such as mowing, grazing or unused.")] = "",
    skip_unmatched: Annotated[bool, option("--skip-unmatched", help="Go on without unknown constant species.")] = False,
) -> None:
    """Add a community from a species list or from relevés."""
    from nicheload.curation.derivation import derive_community
    from nicheload.pipeline.opening import open_model

    options, eunis = editing.effects.options, new["eunis"]
    model = open_model(open_store(editing.kb).load(), options["method"], options)
    table = editing.effects.table_at(species)
    derivation = derive_community(model, table, new["constancy"], eunis, name, new["without"] or (), use)
    show_derivation(derivation)
    if not derivation.eunis:
        say("warning: without --eunis the community fits no land use, so assess will not assign it")
    elif not eunis.strip():
        say(f"warning: the community gets the inferred EUNIS code {derivation.eunis}; --eunis gives another")
    editing.apply(lambda draft: derivation.add_to(draft, name, skip_unmatched, natura2000=natura2000, use=use))


@command(kb_app, "link", _PANEL)
def link(
    editing: Editing,
    community: Community,
    species: Members = None,
    constant: Annotated[bool | None, option("--constant/--not-constant", help="New members are constant.")] = None,
    character: Annotated[bool | None, option("--character/--not-character", help="A character species.")] = None,
    dominance: Annotated[str | None, option(help="dominant, subdominant or none.")] = None,
    soils: Soils = None,
) -> None:
    """Make species members of a community or change their roles, or link reference soils to it."""

    def edit(draft: Any) -> None:
        for name in species or ():
            draft.link(community, name, constant, character, "" if dominance == "none" else dominance)
        for soil in soils or ():
            draft.link_soil(community, soil)

    editing.apply(edit)


@command(kb_app, "unlink", _PANEL)
def unlink(editing: Editing, community: Community, species: Members = None, soils: Soils = None) -> None:
    """Take species or reference soils out of a community."""

    def edit(draft: Any) -> None:
        for name in species or ():
            draft.unlink(community, name)
        for soil in soils or ():
            draft.unlink_soil(community, soil)

    editing.apply(edit)


@command(kb_app, "remove", _PANEL)
def remove(
    editing: Editing,
    kind: Annotated[str, argument("KIND", "species, community, soil or synonym.")],
    name: Annotated[str, argument("NAME", "Its id or name.")],
    unlink: Annotated[bool, option("--unlink", help="Also take it out of the communities that use it.")] = False,
) -> None:
    """Remove an entry with all that belongs to it."""

    def remove_synonym(draft: Any) -> None:
        owners = draft.kb.rows_by("synonym", "name")
        if name not in owners:
            raise NicheloadError(unknown("synonym", name, owners))
        for row in owners[name]:
            draft.remove_synonym(row.species_id, name)

    edits: dict[str, Callable[[Any], None]] = {
        "species": lambda draft: draft.remove_species(name, unlink),
        "community": lambda draft: draft.remove_community(name),
        "soil": lambda draft: draft.remove_soil(name, unlink),
        "synonym": remove_synonym,
    }
    if kind not in edits:
        raise NicheloadError(unknown("kind", kind, edits))
    editing.apply(edits[kind])


@command(kb_app, "revert", _PANEL)
def revert(
    editing: Editing,
    revision: Annotated[int, argument("REVISION", "Its number in kb log.")],
    to: Annotated[bool, option("--to", help="Undo everything after it instead.")] = False,
) -> None:
    """Undo a revision. The history keeps both it and its undoing."""
    store = open_store(editing.kb)
    editing.run(lambda dry_run: store.revert(revision, editing.reason, editing.author, to, dry_run))
