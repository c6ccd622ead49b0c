"""Repeat a run from its record."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from nicheload.io.files.atomic import refuse_overwriting
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import STANDARD_OUTPUT
from nicheload.jobs.job import Chunks, Options
from nicheload.options.commands import COMMANDS
from nicheload.options.words import from_words
from nicheload.pipeline.method import load_method
from nicheload.pipeline.record.command_line import with_options
from nicheload.pipeline.record.differences import Moves
from nicheload.pipeline.record.file import record_path
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.record.rerun import plan_repeat, recorded_language

Result = TypeVar("Result")


def language_of(options: Options) -> str:
    """That of a repeat's messages and of its table of moves."""
    return options.get("language") or recorded_language(Path(options["record"]))


class Rerun:
    """`changes` says what is no longer as recorded. After the run, `moves` says which results differ."""

    def __init__(self, options: Options) -> None:
        self._plan = plan_repeat(Path(options["record"]), options["current"])
        self._output = options.get("output")
        self.changes = self._plan.changes
        name, *words = self._plan.arguments
        self._command, self._values = COMMANDS[name], from_words(COMMANDS[name], words)
        self.language = language_of(options)
        listing = Path(options["moved"]) if options.get("moved") else None
        self.moves = Moves(self._plan.first_result, listing, self.language)

    def run(self, carry_out: Callable[[Call, Callable[[Chunks], Chunks]], Result], always_writing: bool) -> Result:
        """Without `always_writing`, a table is written only to a named output. A report always is."""
        output = self._output
        if not output and (always_writing or self._command.name == "report"):
            output = self._plan.usual_output
        if output and output != STANDARD_OUTPUT:
            output = str(Path(output).resolve())
        self._refuse_overwriting(output)
        with contextlib.chdir(self._plan.folder):
            result = carry_out(self._call(output), self.moves.watching)
        self.moves.write()
        return result

    def _refuse_overwriting(self, output: str | None) -> None:
        """The repeated job guards its inputs against its output, but knows neither the record nor the moves."""
        first = self._plan.first_result
        record = record_path(first) if record_path(first).exists() else first
        if output and Path(output) == record:
            refuse_overwriting(Path(output), [record])
        if self.moves.listing:
            kept = Provenance(files=[*self._plan.inputs, *self._method_files(), first, record])
            kept.check_side_file("--moved", self.moves.listing, [output])

    def _method_files(self) -> list[Path]:
        """A method file may name other tables by now than its record lists."""
        named = self._values.get("method", [])
        methods = named if isinstance(named, list) else [named]
        with contextlib.chdir(self._plan.folder):
            return [file.resolve() for method in methods for file in load_method(method).files]

    def _call(self, output: str | None) -> Call:
        """A record never makes its reader connect anywhere, or write anything but the one result."""
        values = {name: value for name, value in self._values.items() if self._command.options[name].is_repeated}
        if "kb" in values:
            values["kb"] = self._at_recorded_revision(values["kb"])
            if self._recorded_file(values["kb"]) in self._plan.revisions:
                values.pop("revision", None)
        line = with_options(self._plan.arguments, "-o", output) if output else self._plan.arguments
        return Call.of(self._command.name, values | {"output": output}, line)

    def _at_recorded_revision(self, kb: Any) -> Any:
        if isinstance(kb, list):
            return [self._at_recorded_revision(location) for location in kb]
        file = self._recorded_file(kb)
        return f"{file}@{self._plan.revisions[file]}" if file in self._plan.revisions else kb

    @staticmethod
    def _recorded_file(kb: str | list[str]) -> str:
        """The file of FILE or FILE@3; of several, the first."""
        location = kb[0] if isinstance(kb, list) else kb
        return str(Path(location if Path(location).exists() else re.sub(r"@\d+$", "", location)))
