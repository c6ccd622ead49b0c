"""A study's screened areas, with their names, verdicts and notes as the report needs them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.analysis.screening.effects import by_effect
from nicheload.engine import topics
from nicheload.engine.arrays import Labels
from nicheload.engine.notes import ASSUMPTION, Note, render
from nicheload.engine.variables import NOTE_COLUMNS
from nicheload.errors import NicheloadError
from nicheload.io.columns.cells import text_of
from nicheload.kb.names.mapped_types import annex_codes, main_type, read_cell
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import result_table
from nicheload.pipeline.steps.assess import screen_step
from nicheload.pipeline.steps.screen import Screen
from nicheload.pipeline.study import Study, collected
from nicheload.report.permit.wording import NOTHING, Wording
from nicheload.text.catalogue import translator

# From worst to best. `open` has no verdict; `partly` is cleared only where the project's raster has values.
STATES = ("failed", "open", "partly", "cleared")
MOST_ROWS = 500
_MOST_NAMES = 12
_NUMBERS = (
    "n_dep_kg", "project_n_kg", "other_projects_n_kg", "cumulated_n_kg", "total_n_kg", "headroom_kg", "cl_nut_n_kg",
    "cl_emp_min_kg", "cl_emp_max_kg", "screening_load_kg", "cl_nut_n_estimate_low_kg", "cl_nut_n_estimate_high_kg",
    "area_ha", "area_above_cut_off_ha", "area_affected_ha", "project_mean_n_kg", "project_cover_pct", "ex_nut_n_kg",
    "ex_emp_n_kg", "project_s_kg", "project_acid_eq", "cumulated_acid_eq", "screening_max_s_eq",
    "total_acid_exceedance_eq", "project_error_pct",
)  # fmt: skip
_WORDS = (
    "site_id", "natura2000", "eunis", "community", "evidence", "empirical_basis", "screening", "screening_step",
    "screening_load_basis", "verdict_depends_on_load", "inputs_in_doubt", "screening_acid", "screening_acid_step",
    "surface",
)  # fmt: skip
# Columns that say which rows have a note on this topic.
_MARKS = {
    "estimated": topics.ESTIMATED,
    "estimate_turns": topics.VERDICT_RESTS_ON_ESTIMATES,
    "range_is_safer": topics.MASS_BALANCE_SUITS_POORLY,
    "no_sulphur": "no_sulphur",
    "no_sulphur_of_others": "no_sulphur_of_others",
    "recalled_velocity": "recalled_velocity",
    "nitrogen_close": "nitrogen_within_sampling_error",
    "acid_close": "acid_within_sampling_error",
}
# What a check of the acid by hand needs beyond the results of `screen`.
_ACID_TERMS = (
    "cumulated_s_kg",
    "n_dep_eq",
    "s_dep_eq",
    "screening_min_n_eq",
    "screening_max_n_eq",
    "only_sulphur_acidifies",
)
# Marks the report's own columns, which no header of a user can equal.
_OWN = "\0"


@dataclass(frozen=True)
class _Told:
    """The step of `screen`, with each row's notes once more in plain words."""

    screen: Screen
    say: Wording

    def __call__(self, sites: Sites) -> pd.DataFrame:
        solution = self.screen.solve(sites)
        results, notes = self.screen.outcome_of(solution)
        own: dict[str, Any] = {
            kind: self._told([note for note in notes if note.kind == kind], sites.size) for kind in NOTE_COLUMNS
        }
        for name, topic in _MARKS.items():
            own[name] = np.zeros(sites.size, dtype=bool)
            for note in notes:
                if note.topic == topic:
                    own[name] |= note.rows
        own |= {name: solution[name] for name in _ACID_TERMS}
        assumptions = [note for note in notes if note.kind == ASSUMPTION]
        for effect, sorted_notes in by_effect(assumptions, solution, results, own["estimate_turns"]).items():
            own[effect] = self._told(sorted_notes, sites.size)
        table = result_table(sites, results, notes, translator(self.say.language))
        return table.assign(**{_OWN + name: values for name, values in own.items()})

    def _told(self, notes: list[Note], size: int) -> Labels:
        return render([replace(note, template=self.say.key_of(note)) for note in notes], size, self.say.template)


class Areas:
    """`results` is the table of `screen`. `rows` has every column that the report reads, empty where unknown."""

    def __init__(self, study: Study, **running: Any) -> None:
        if study.rows_per_site > 1:
            raise NicheloadError(
                "a permit report rests on one background, but the deposition table has several years or scenarios; "
                "keep one of them"
            )
        self.study, self.say, self.settings = study, Wording(study.model.language), study.model.method.values
        found = collected(study.run(_Told(screen_step(study), self.say), **running))
        own = [name for name in found if str(name).startswith(_OWN)]
        self.results = found.drop(columns=own)
        numbers = found.reindex(columns=_NUMBERS).apply(pd.to_numeric, errors="coerce").astype(float)
        words = found.reindex(columns=_WORDS).astype(object).map(lambda cell: "" if pd.isna(cell) else text_of(cell))
        rows = pd.concat([numbers, words, found[own].rename(columns=lambda name: name[1:])], axis=1)
        rows["nitrogen_fails"] = rows["screening"] == "needs_assessment"
        rows["acid_fails"] = rows["screening_acid"] == "needs_assessment"
        failed = rows["nitrogen_fails"] | rows["acid_fails"]
        cleared = (rows["screening"] == "not_significant") & (rows["screening_acid"] == "not_significant")
        rows["state"] = np.select([failed, ~cleared, rows["project_cover_pct"] < 100], STATES[:3], STATES[3])
        rows["name"] = self._names(rows["site_id"])
        # The most that the project could add here and still pass.
        rows["passing_kg"] = rows["project_n_kg"] + rows["headroom_kg"]
        self.rows = rows
        # Those with a row in the tables.
        self.listed = self.worst(MOST_ROWS).sort_index()

    def _names(self, ids: pd.Series) -> list[str]:
        numbered = (self.say("numbered", number=at) for at in range(1, len(ids) + 1))
        return [
            number if not name else f"{name} ({number})" if doubled else name
            for name, doubled, number in zip(ids, ids.duplicated(keep=False), numbered, strict=True)
        ]

    def worst(self, most: int) -> pd.DataFrame:
        rank = self.rows["state"].map(STATES.index)
        order = np.lexsort((-self.rows["project_n_kg"].fillna(0), rank))
        return self.rows.iloc[order[:most]]

    def having(self, state: str) -> pd.DataFrame:
        return self.rows[self.rows["state"] == state]

    def names(self, names: Iterable[str], rest: str = "more") -> str:
        """The first names, and a count of the rest."""
        names = list(names)
        if len(names) <= _MOST_NAMES + 1:
            return self.say.listed(names)
        more = self.say(rest, count=self.say.number(len(names) - _MOST_NAMES))
        return self.say.listed([*names[:_MOST_NAMES], more])

    def phrase(self, rows: pd.DataFrame) -> str:
        """These areas as part of a sentence; in German, in the dative."""
        key = "one_area" if len(rows) == 1 else "all_areas" if len(rows) == len(self.rows) else "some_areas"
        return self.say(key, names=self.names(rows["name"], "more_in_phrase"))

    def habitat(self, written: str, eunis: str = "") -> tuple[str, str]:
        """A habitat's code and its name."""
        codes = read_cell(written).types
        if not codes:
            return written or (f"EUNIS {eunis}" if eunis else NOTHING), ""
        table, header = self.study.model.method.tables["annex_habitats"], f"name_{self.say.language}"
        names = [
            table[header][at]
            for at in (table.row_of(main_type(code, annex_codes())) for code in codes)
            if at >= 0 and header in table.headers
        ]
        code = codes[0] + "*" * ("*" in written) if len(codes) == 1 else written
        return code, "; ".join(filter(None, names))
