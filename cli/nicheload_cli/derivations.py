"""A new community on the screen."""

import shlex
from typing import Any

from nicheload.errors import Message
from nicheload_cli.terminal import show_table, tell

_GOALS = {"range": Message("So that the community can exist"), "optimum": Message("For a common optimum")}
_KINDS = {"problems": Message("problem"), "assumptions": Message("assumption"), "flags": Message("flag")}


def show_derivation(derivation: Any) -> None:
    from nicheload.curation.derivation import MARGIN_COLUMNS, NOTE_COLUMNS

    limits, members, lost = derivation.limits, derivation.members, derivation.unmatched
    show_table(limits.drop(columns=[*MARGIN_COLUMNS.values(), *NOTE_COLUMNS], errors="ignore"), Message("Limits"))
    for kind in NOTE_COLUMNS:
        for note in filter(None, limits[kind].iloc[0].split(" | ")):
            tell(Message("{0}: {1}", _KINDS[kind], note))
    # One column holds limits of several units, so no common number of decimals suits it.
    ranges = derivation.ranges.set_index("limit").map("{:.4g}".format, na_action="ignore").reset_index()
    show_table(ranges, Message("Ranges: low to high over resampled plots; where the curve falls to a half and to zero"))
    if len(derivation.clashes):
        show_table(derivation.clashes, Message("Species whose range or optimum misses that of others"), most=None)
        show_table(derivation.proposals, Message("The fewest species to set aside, and the limits that would follow"))
        for proposal in derivation.proposals.itertuples():
            words = " ".join(f"--without {shlex.quote(name)}" for name in proposal.without.split("; "))
            tell(Message("{0}, add: {1}", _GOALS[proposal.kind], words))
    show_table(derivation.niche, Message("Niche"))
    shown = members["constant"] | members["set_aside"] | (members["dominance"] != "")
    show_table(
        members[shown].drop(columns=[] if members["set_aside"].any() else "set_aside"), Message("Species"), most=None
    )
    if not shown.all():
        tell(Message("... and {0} that are neither constant nor dominant", (~shown).sum()))
    moves = derivation.leave_one_out
    moving = moves.drop(columns="without").fillna(0).ne(0).any(axis=1)
    show_table(moves[moving], Message("Species whose absence alone moves a limit"), most=None)
    show_table(derivation.similar, Message("Most similar known communities"))
    if derivation.lost_constants:
        constant = lost[lost["name"].isin(derivation.lost_constants)]
        title = Message("CONSTANT BUT NOT IN THE KNOWLEDGE BASE: each may have set a limit")
        show_table(constant, title, ("name", "constancy", "suggestions", "reason"), most=None)
