"""Hold the niches against relevés with measured factors, and save the corners that these suggest."""

from pathlib import Path
from typing import Annotated, Any

from nicheload.errors import Message, NicheloadError
from nicheload_cli.commands.kb_reading import Author, of_job, open_store
from nicheload_cli.delivery import deliver, opened
from nicheload_cli.options import Values, call_of, flags_of, option
from nicheload_cli.terminal import remark, say, show_table, spoken, tell

_SHOWN_NICHES = 8


@of_job("calibrate")
def calibrate(
    values: Annotated[Values, flags_of("kb calibrate")],
    apply: Annotated[bool, option("--apply", help="Save all proposals, as one change that revert can undo.")] = False,
    reason: Annotated[str, option("--reason", "-m", help="Why; it goes into the history.")] = "",
    source: Annotated[str, option(help="The survey, as each niche cites it; by default the names of its files.")] = "",
    author: Author = None,
) -> None:
    if apply and values["revision"] is not None:
        raise NicheloadError("a past revision cannot be changed; leave out --revision")
    store = open_store(values["kb"]) if apply else None
    call = call_of("kb calibrate", values)
    job = opened(call)
    calibration, output = job.detail, values["output"]
    for line in calibration.summary:
        (say if output == "-" else tell)(line)
    if output:
        deliver(job, call.options, call.words)
    else:
        _show_first(calibration.niches, values["language"])
    for note in calibration.notes:
        remark(note)
    if values["plot"]:
        say(Message("wrote {0}", values["plot"]))
    if store:
        source = source or ", ".join(dict.fromkeys(Path(values[table]).name for table in ("releves", "sites")))
        outcome = store.change(calibration.add_to, reason or f"calibrated against {source}", author, source)
        say(Message("saved as revision {0}", outcome.revision) if outcome.changes else Message("nothing to change"))
    elif (calibration.niches["status"] == "proposed").any():
        say(Message("nothing was saved; --apply saves the proposals"))


def _show_first(niches: Any, language: str) -> None:
    import pandas as pd

    from nicheload.kb.rows import CORNERS

    def corners(row: Any, prefix: str = "") -> str:
        text = " ".join(f"{row[prefix + name]:g}" for name in CORNERS)
        return text.replace(".", ",") if language == "de" else text

    others = {
        "fits": Message("no change"),
        "too_few": Message("too few"),
        "tree": Message("none: a tree"),
        "refused": Message("refused"),
    }
    headers = (Message("species"), "n", Message("outside"), Message("niche"), Message("proposed"), Message("effect"))
    print()
    rows = [
        (
            row["species"],
            row["occurrences"],
            f"{row['outside_pct']:.0f} %",
            f"{_short(row['factor'])} {corners(row)}",
            corners(row, "new_") if row["status"] == "proposed" else spoken(others[row["status"]]),
            spoken(_effect(row)),
        )
        for row in niches.head(_SHOWN_NICHES).to_dict("records")
    ]
    show_table(pd.DataFrame(rows, columns=[spoken(header) for header in headers]))
    if len(niches) > len(rows):
        tell(Message("... and {0:,} more rows; -o FILE writes them all", len(niches) - len(rows)))


def _short(column: str) -> str:
    """The factor's name in the knowledge base, such as BS."""
    from nicheload.engine.variables import FACTOR_COLUMNS

    return next((name for name, own in FACTOR_COLUMNS.items() if own == column), column)


def _effect(row: Any) -> str:
    if row["loosens"]:
        return Message("LOOSER")
    return Message("tighter") if row["communities_tightened"] else ""
