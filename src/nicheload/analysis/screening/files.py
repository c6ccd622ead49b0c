"""The files that screen writes beside its result: the affected parts, and the sums per habitat type."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pandas as pd

from nicheload.analysis.screening.affected import affected_parts
from nicheload.analysis.screening.habitat_areas import HabitatAreas
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.files.atomic import staged
from nicheload.io.formats import Kind, output_suffixes
from nicheload.io.write import write_chunks
from nicheload.pipeline.opening import PathLike
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import Study


class ScreeningFiles:
    """Checks the file names before the run, and writes the files after it.

    With `summed`, `habitats` is filled even without a file for it, provided that the sites have areas.
    """

    def __init__(
        self,
        study: Study,
        affected: PathLike | None,
        by_habitat: PathLike | None,
        output: PathLike | None = None,
        german: bool = False,
        summed: bool = False,
    ) -> None:
        self._study, self._german = study, german
        self._map, self._table = (Path(path) if path else None for path in (affected, by_habitat))
        self._summed = bool(by_habitat) or (summed and "area_ha" in study.prepare.layout.variables)
        self.habitats: pd.DataFrame | None = None
        self.written: list[str] = []
        taken = [output]
        for flag, path, suffixes in (
            ("--affected", self._map, output_suffixes(Kind.MAP)),
            ("--by-habitat", self._table, output_suffixes(Kind.TEXT, Kind.WORKBOOK, Kind.TABLE)),
        ):
            if path is None:
                continue
            if path.suffix.lower() not in suffixes:
                raise NicheloadError("{0} {1}: must end in one of {2}", flag, path, ", ".join(suffixes))
            Provenance.of(study).check_side_file(flag, path, taken)
            taken.append(path)
        if affected and not (study.source.geometry_type and "area_ha" in study.prepare.layout.variables):
            raise NicheloadError(
                "--affected {0}: needs polygons as sites, and {1} has none", affected, study.source.name
            )

    def watching(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Passes the results on, and writes the files after the last."""
        source, parts = self._study.source, []
        areas = HabitatAreas(source.crs if source.geometry_type else None)
        fails_on_acid = False
        for chunk in chunks:
            if self._summed:
                areas.add(chunk)
            if self._map:
                parts.append(affected_parts(chunk, self._study.plume, source.crs))
                nitrogen, acid = (chunk[name] == "needs_assessment" for name in ("screening", "screening_acid"))
                fails_on_acid |= bool((acid & ~nitrogen).any())
            yield chunk
        self.habitats = areas.table() if self._summed else None
        if fails_on_acid:
            warn("{0}: shows nitrogen alone, and lacks the sites that need assessment only for their acid", self._map)
        with ExitStack() as stack:
            if self._map:
                layer = replace(source, name=str(self._map), geometry_type="MultiPolygon")
                found = pd.concat(parts)
                write_chunks([pd.DataFrame(found)], stack.enter_context(staged(self._map)), source=layer)
                self.written.append(Message("{0}: {1:,} affected", self._map, len(found)))
            if self._table and self.habitats is not None:
                staging = stack.enter_context(staged(self._table))
                write_chunks([self.habitats], staging, self._german, language=self._study.model.language)
                self.written.append(Message("{0}: {1:,} rows", self._table, len(self.habitats)))
