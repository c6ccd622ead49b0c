"""One call of a command, from Python, the terminal, the workbench or a run record."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.options.commands import COMMANDS
from nicheload.options.declaration import Command
from nicheload.options.words import as_words, from_words
from nicheload.text.catalogue import translator

# The module of each command's job. A run loads only the one that it needs.
_MODULES = {
    "assessment": ("assess", "assign", "exceed", "explain"),
    "screening": ("screen",),
    "vegetation": ("limits", "indicate"),
    "analyses": ("compare", "validate", "uncertainty", "site-types", "weathering", "summarize", "climate"),
    "soil": ("minerals", "carbon"),
    "report": ("report",),
    "knowledge": ("rules", "kb show", "kb search", "kb check", "kb diff", "kb impact", "kb export"),
    "calibration": ("kb calibrate",),
    "starting": ("demo", "template", "inspect"),
}


@dataclass(frozen=True)
class Call:
    command: Command
    # Under their main names, checked, and with the defaults filled in.
    options: Mapping[str, Any]
    # The command line, for the run record.
    words: list[str]
    # The options that the command line cannot hold, such as DataFrames.
    lacking: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, values: Mapping[str, Any], words: Sequence[str] | None = None) -> "Call":
        """`words` is the command line as it was typed. Without it, one is made from the values."""
        command = COMMANDS[name]
        given = command.given(values)
        translator(given.get("language", "en"))
        if words is not None:
            return cls(command, command.with_defaults(given), list(words))
        return cls(command, command.with_defaults(given), *as_words(command, _with_kb_files(given)))

    @classmethod
    def of_words(cls, words: Sequence[str]) -> "Call":
        return cls.of(words[0], from_words(COMMANDS[words[0]], words[1:]), words)

    def with_options(self, **options: Any) -> "Call":
        """The command line stays as it is."""
        return replace(self, options={**self.options, **options})

    def open(self) -> Any:
        """The command's job: for most commands a `Job`, and for report a `ReportJob`."""
        name = self.command.name
        module = next(module for module, names in _MODULES.items() if name in names)
        function = name.removeprefix("kb ").replace("-", "_")
        job = getattr(importlib.import_module(f"nicheload.jobs.{module}"), function)(self.options)
        if self.lacking and hasattr(job, "provenance"):
            job.provenance.details["unrepeatable"] = f"the Python value of {', '.join(self.lacking)}"
        return job


def _with_kb_files(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """An open knowledge base can stand in a command line, if it is the starter or a revision of a file."""

    def location(kb: Any) -> Any:
        if kb is None or (isinstance(kb, KnowledgeBase) and not kb.location and kb is starter()):
            return "starter"
        if isinstance(kb, KnowledgeBase) and kb.location and kb.revision:
            return f"{kb.location}@{kb.revision}"
        return kb

    if "kb" not in given:
        return given
    kb = given["kb"]
    return {**given, "kb": list(map(location, kb)) if isinstance(kb, list) else location(kb)}
