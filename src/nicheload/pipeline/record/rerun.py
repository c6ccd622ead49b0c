"""What it takes to repeat a run from its record, and what has changed since."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from nicheload.errors import Message, NicheloadError
from nicheload.io.dmna.run import read_run
from nicheload.options.commands import COMMANDS
from nicheload.options.mappings import pairs
from nicheload.options.words import from_words
from nicheload.pipeline.model import open_kb
from nicheload.pipeline.projects.sources import is_model_run, split_picks
from nicheload.pipeline.record.command_line import with_options
from nicheload.pipeline.record.file import changed_inputs, read_record

REPEATABLE = tuple(name for name, command in COMMANDS.items() if command.is_repeatable)
# Per release: the defaults that have changed since.
_OLD_DEFAULTS = {
    "0.1.0": Message("the ranking, [N]crit, immobilisation, harvest, weathering of peat and empirical ranges"),
    "0.2.0": Message("the limits, [N]crit, uptake, the choice of the habitat and pH in water"),
}


@dataclass(frozen=True)
class Repeat:
    # The command line, to be run in `folder`.
    arguments: list[str]
    folder: Path
    # Per knowledge base file that has been edited since: the revision to open.
    revisions: dict[str, int]
    changes: list[str]
    first_result: Path
    # What the first run read: its tables, method files and knowledge bases.
    inputs: tuple[Path, ...] = ()

    @property
    def usual_output(self) -> Path:
        return self.first_result.with_suffix(f".rerun{self.first_result.suffix}")


def recorded_language(record: Path) -> str:
    """It is found even in a command line that cannot be repeated, so that the error can speak it."""
    words = [part for word in read_record(record)["arguments"] for part in str(word).split("=", 1)]
    flags = COMMANDS["assess"].options["language"].flags
    stated = [value for flag, value in pairwise(words) if flag in flags]
    return "de" if stated[-1:] == ["de"] else "en"


def plan_repeat(record: Path, current: bool = False) -> Repeat:
    """`current` takes the knowledge base as it is now, and not at the recorded revision."""
    found = read_record(record)
    arguments = [str(word) for word in found["arguments"]]
    if not arguments or arguments[0] not in REPEATABLE:
        raise NicheloadError("{0}: its command cannot be repeated", record)
    if found.get("unrepeatable"):
        raise NicheloadError("{0}: cannot be repeated, as it does not hold {1}", record, found["unrepeatable"])
    revisions: dict[str, int] = {}
    kbs = [kb for kb in (found["knowledge_base"], *found.get("other_knowledge_bases", [])) if kb]
    with contextlib.chdir(found["folder"]):
        changes = changed_inputs(found) + _new_files_of_runs(arguments, found["inputs"])
        version = str(found.get("version"))
        if version in _OLD_DEFAULTS:
            changed = _OLD_DEFAULTS[version]
            changes.append(Message("defaults differ from version {0} in {1}; see docs/upgrade.md", version, changed))
        for described in kbs:
            changes += _kb_changes(described, current, revisions)
    command = COMMANDS[arguments[0]]
    if found["knowledge_base"] and "kb" in command.options and "kb" not in from_words(command, arguments[1:]):
        # The first run may have taken it from the environment, which may differ now.
        arguments = with_options(arguments, "--kb", str(found["knowledge_base"].get("file") or "starter"))
    first = record.with_name(record.name.removesuffix(".run.json")).resolve()
    read = [*found["inputs"], *(kb["file"] for kb in kbs if kb.get("file"))]
    inputs = tuple(found["folder"] / name for name in read)
    return Repeat(arguments, found["folder"], revisions, changes, first, inputs)


def _new_files_of_runs(arguments: list[str], recorded: Iterable[str]) -> list[str]:
    """The record lists the files that were read. A model run's folder may have gained a gas or a grid since."""
    command, known = COMMANDS[arguments[0]], set(map(Path, recorded))
    rasters = from_words(command, arguments[1:]).get("raster") or []
    runs = [split_picks(raster)[0] for raster in pairs(rasters, "--raster").values() if is_model_run(raster)]
    folders = [path for path in runs if path.is_dir()]
    files = dict.fromkeys(file for folder in folders for file in read_run(folder).files)
    return [Message("the input {0} is new", file) for file in files if file not in known]


def _kb_changes(described: Any, current: bool, revisions: dict[str, int]) -> list[str]:
    """What has changed in one knowledge base. If its file still holds the recorded revision, `revisions` gets it."""
    file, revision = described.get("file"), described.get("revision")
    now = open_kb(file)
    if now.fingerprint == described.get("sha256"):
        return []
    kept = bool(file) and isinstance(revision, int) and revision <= (now.revision or 0)
    if kept and not current and open_kb(file, revision).fingerprint == described.get("sha256"):
        revisions[file] = revision
        return [
            Message(
                "the knowledge base is now at revision {0}; revision {1} is used (--current overrides)",
                now.revision,
                revision,
            )
        ]
    if kept and revision == now.revision:
        return [
            Message("{0} holds other values than it did for the recorded run; its present values are used", now.title)
        ]
    return [Message("the knowledge base has changed; {0} is used", now.title)]
