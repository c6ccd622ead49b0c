"""What a result is made from, and writing it with its record."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nicheload.errors import NicheloadError
from nicheload.io.files.atomic import refuse_overwriting, staged

if TYPE_CHECKING:
    from nicheload.pipeline.model import Model
    from nicheload.pipeline.study import Study


@dataclass
class Provenance:
    """What a result is made from. A result without a model, such as a listing, gets a record only if `always`."""

    model: "Model | None" = None
    files: Sequence[Path | None] = ()
    other_kbs: Sequence[Any] = ()
    source: Any = None
    always: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, study: "Study", *files: Path | None, **more: Any) -> "Provenance":
        found = cls(study.model, [*study.files, *files], source=study.source, **more)
        if study.stack and study.stack.resampled:
            found.details["resampled"] = study.stack.resampled
        return found

    @property
    def inputs(self) -> list[Path]:
        return [path for path in self.files if path]

    @property
    def protected(self) -> list[Path]:
        kbs = [self.model.kb, *self.other_kbs] if self.model else self.other_kbs
        return [
            *self.inputs,
            *(self.model.method.files if self.model else ()),
            *(Path(kb.location) for kb in kbs if kb.location),
        ]

    def record(self, arguments: list[str]) -> dict[str, Any]:
        from nicheload.pipeline.record.file import run_record

        return {
            "command": arguments[0],
            "arguments": arguments,
            **run_record(self.model, self.inputs, self.other_kbs),
            **self.details,
        }

    def check_side_file(self, flag: str, path: Path, outputs: Iterable[Any]) -> None:
        """Before the run: a further file may replace no input, none of the other `outputs`, and no record of theirs."""
        from nicheload.pipeline.record.file import record_path

        own = {path.resolve(), record_path(path.absolute()).resolve()}
        for output in map(Path, filter(None, outputs)):
            if own & {output.resolve(), record_path(output.absolute()).resolve()}:
                raise NicheloadError("{0} {1}: is also the output; choose another name", flag, path)
        if not path.parent.is_dir():
            raise NicheloadError("{0}: the folder {1} does not exist", path, path.parent)
        refuse_overwriting(path, self.protected)

    @contextmanager
    def writing(self, target: Path, arguments: list[str]) -> Iterator[Path]:
        """A path to write a result to. It and its record appear together, or not at all."""
        from nicheload.pipeline.record.file import record_path, write_record

        for path in (target, record_path(target)):
            refuse_overwriting(path, self.protected)
        # Hashing large inputs runs beside the work.
        with staged(target) as staging, ThreadPoolExecutor(1) as hashing:
            record = hashing.submit(self.record, arguments) if self.model or self.always else None
            yield staging
            if record:
                write_record(record.result(), record_path(staging), target.parent)
