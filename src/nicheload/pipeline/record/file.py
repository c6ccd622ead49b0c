"""The run record: what a result was made from, so that it can be defended and repeated."""

import datetime
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nicheload.errors import Message, NicheloadError
from nicheload.io.files import guards
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.model import Model

FORMAT = 1
_SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg")


def record_path(result: Path) -> Path:
    return result.with_name(f"{result.name}.run.json")


def file_hash(path: Path) -> str:
    """SHA-256 of a file; for a folder or a Shapefile, of the hashes of its parts."""
    if path.is_dir() or path.suffix.lower() == ".shp":
        parts = path.rglob("*") if path.is_dir() else map(path.with_suffix, _SHAPEFILE_PARTS)
        return hashlib.sha256("".join(_hash(part) for part in sorted(parts) if part.is_file()).encode()).hexdigest()
    return _hash(path)


def _hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def describe_kb(kb: KnowledgeBase) -> dict[str, Any]:
    described: dict[str, Any] = {
        "name": kb.name,
        "revision": kb.revision,
        "file": kb.location or None,
        "sha256": kb.fingerprint,
        "credit": kb.about("credit"),
        "notice": kb.notice,
    }
    if kb.esy_credit:
        described["esy_credit"] = kb.esy_credit
    if kb.eive_credit:
        described |= {"eive_credit": kb.eive_credit, "estimated_niches": kb.estimated_niches}
    return described


def run_record(
    model: Model | None, inputs: Iterable[Path] = (), others: Iterable[KnowledgeBase] = ()
) -> dict[str, Any]:
    """What a result was made from. `model` is None for a summary of other results."""
    record = {
        "format": FORMAT,
        "version": version("nicheload"),
        "time": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "knowledge_base": describe_kb(model.kb) if model else {},
        "other_knowledge_bases": [describe_kb(kb) for kb in others],
        "inputs": {
            str(path): file_hash(path) for path in dict.fromkeys([*inputs, *(model.method.files if model else ())])
        },
    }
    if model is None:
        return record
    variants = {name: rule.name for name, rule in model.method.rules.items() if rule.name != name}
    return record | {"method": model.method.name, "parameters": model.method.values, "rule_variants": variants}


def write_record(record: Mapping[str, Any], path: Path, final_folder: Path) -> None:
    """Paths in a record are relative to the folder that the run started in.

    The record names that folder relative to itself, so that both can be moved together.
    """
    try:
        folder = os.path.relpath(Path.cwd(), final_folder.resolve())
    except ValueError:
        folder = str(Path.cwd())
    text = json.dumps({**record, "folder": folder}, indent=1, ensure_ascii=False, default=str)
    path.write_text(text + "\n", encoding="utf-8")


def read_record(path: Path) -> dict[str, Any]:
    """A record, or the record of a result file."""
    path = record_path(path) if record_path(path).exists() else guards.existing_file(path)
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        record = None
    shape = {"format": int, "command": str, "arguments": list, "inputs": dict, "knowledge_base": dict, "folder": str}
    if not isinstance(record, dict) or not all(isinstance(record.get(key), kind) for key, kind in shape.items()):
        raise NicheloadError("{0}: is not a run record; they end in .run.json", path)
    if record["format"] > FORMAT:
        raise NicheloadError("{0}: was written by a newer nicheload; upgrade to read it", path)
    return {**record, "folder": (path.resolve().parent / record["folder"]).resolve()}


def changed_inputs(record: Mapping[str, Any]) -> list[str]:
    """What is no longer as the record has it, apart from the knowledge base."""
    changes: list[str] = []
    if record.get("version") != version("nicheload"):
        changes.append(
            Message("nicheload has changed from version {0} to {1}", record.get("version"), version("nicheload"))
        )
    for name, recorded in record["inputs"].items():
        path = record["folder"] / name
        if not path.exists():
            raise NicheloadError("{0}: this input of the run no longer exists", path)
        if file_hash(path) != recorded:
            changes.append(Message("the input {0} has changed", name))
    return changes
