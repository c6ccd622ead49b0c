"""From raw rows to sites that are ready to evaluate: checked, joined and filled."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import ALL, Ints, Mask, blanked, first_of, is_missing, labels_at, names_where
from nicheload.engine.notes import FLAG, PROBLEM, Note, Notes
from nicheload.engine.variables import N_EQ, S_EQ, VARIABLES, Variable, factor_column
from nicheload.errors import Column, NicheloadError, Setting, nearest, unknown, warn
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.parse import Parser, texts
from nicheload.kb.state import KnowledgeBase
from nicheload.rules.loads.gases import parts_of
from nicheload.soil.analyses import MINERALS, further_minerals, instead_of, parse_further
from nicheload.soil.profiles import Profiles, check_grains, complete_carbonate

PROJECT = "project_n_kg"
# Columns that say the same in two units.
TWINS = {"n_dep_kg": ("n_dep_eq", N_EQ), "s_dep_kg": ("s_dep_eq", S_EQ)}
SAME_THING = (("n_dep_kg", "n_dep_eq"), ("s_dep_kg", "s_dep_eq", "s_dep_raw_eq"))
# The raw ions from which a deposition is computed.
IONS = {
    "bc_dep_eq": ("ca_dep_raw_eq", "mg_dep_raw_eq", "k_dep_raw_eq"),
    "na_dep_eq": ("na_dep_raw_eq",),
    "cl_dep_eq": ("cl_dep_raw_eq",),
}
# The gases from which a project's load is computed.
_GASES = {f"project_{element}_kg": parts_of(element) for element in "ns"}
PERIOD = (
    Variable("year", "integer", low=1000, high=3000, label="Year", label_de="Jahr"),
    Variable("scenario", "text", label="Scenario", label_de="Szenario"),
)


def same_thing(name: str) -> tuple[str, ...]:
    """The variable, and the columns that give it in another form."""
    return next((names for names in SAME_THING if name in names), (name, *IONS.get(name, ()), *_GASES.get(name, ())))


def site_vocabulary(knowledge_bases: Iterable[KnowledgeBase] = ()) -> Vocabulary:
    further = [
        Variable(factor.name, low=factor.min, high=factor.max, group="factor")
        for kb in knowledge_bases
        for factor in kb.factors
        if factor_column(factor.name) not in VARIABLES
    ]
    usual = [variable for variable in VARIABLES.values() if variable.givable and variable.group != "profile"]
    occasional = [v.name for v in usual if v.group in ("analysis", "mineral", "carbon", "carbon_term")]
    return Vocabulary(
        [*usual, *further], ("sites", "site", "Standorte", "Flächen"), occasional=occasional, keeping=True
    )


@dataclass(frozen=True)
class Sites:
    """`frame` is what the output repeats; `given` holds the valid values."""

    frame: pd.DataFrame
    given: Mapping[str, Any]
    notes: Sequence[Note] = ()
    profiles: Profiles | None = None
    # Per constant of the run, the rows that it filled.
    filled: Mapping[str, Mask] | None = None
    # The project's load over the chunk's shapes, as an `Exposure` or a `GroupExposure`,
    # and each row's position among them or -1.
    exposure: tuple[Any, Ints] | None = None

    @property
    def size(self) -> int:
        return len(self.frame)

    def take(self, rows: Ints) -> "Sites":
        return Sites(
            self.frame.iloc[rows],
            {name: values[rows] for name, values in self.given.items()},
            [note.spread(rows) for note in self.notes],
            self.profiles,
            {name: np.broadcast_to(mask, self.size)[rows] for name, mask in (self.filled or {}).items()},
            exposure=self.exposure and (self.exposure[0], self.exposure[1][rows]),
        )

    def noted(self, notes: Iterable[Note]) -> "Sites":
        return replace(self, notes=[*self.notes, *notes])

    def labels(self, name: str) -> Any:
        return texts(self.frame[name])

    def gaps(self, name: str) -> Mask:
        """The rows with no value for the variable, in any of its forms. A bad cell is no gap."""
        rows, forms = ALL, same_thing(name)
        for other in forms:
            rows = rows & is_missing(self.given.get(other))
        for note in self.notes:
            if note.kind == PROBLEM and set(note.cells) & set(forms):
                rows = rows & ~note.rows
        return rows

    def supplied(self, values: Mapping[str, Any]) -> "Sites":
        """The sites, with their empty cells filled from these columns."""
        given, shown = dict(self.given), {}
        for name, column in values.items():
            column = blanked(column, ~self.gaps(name))
            given[name] = first_of(given[name], column) if name in given else column
            if name in self.frame.columns:
                own = self.frame[name]
                labelled = isinstance(column, pd.Categorical)
                column = first_of(own.array if labelled else own.to_numpy(float, na_value=np.nan), column)
            shown[name] = column
        return replace(self, frame=self.frame.assign(**shown), given=given)

    def without(self, names: Iterable[str]) -> "Sites":
        gone = set(names)
        kept = {name: values for name, values in self.given.items() if name not in gone}
        frame = self.frame.drop(columns=[name for name in gone if name in self.frame.columns])
        notes = [replace(n, kind=FLAG) if n.kind == PROBLEM and gone & set(n.cells) else n for n in self.notes]
        notes = [note for note in notes if not (note.topic == topics.PARTIAL_INPUT and gone & set(note.cells))]
        return replace(self, frame=frame, given=kept, notes=notes)

    def depending_on(self, *names: str) -> "Sites":
        """A bad cell in the key column of a join blocks its row, even if no rule needs that column."""
        return replace(self, notes=[replace(n, cells=()) if set(names) & set(n.cells) else n for n in self.notes])


def constants(fill: Mapping[str, Any], vocabulary: Vocabulary) -> dict[str, Any]:
    """The values of --fill, checked as cells are."""
    found = {}
    for header, cell in fill.items():
        name, unit = vocabulary.lookup(header) or ("", "")
        if not name or name == "site_id":
            raise NicheloadError("--fill {0}={1}: {2}", header, cell, unknown("column", header, vocabulary.variables))
        if name in found:
            raise NicheloadError("--fill {0}={1}: {2} is filled twice", header, cell, name)
        layout = vocabulary.layout("--fill", [f"{name} [{unit}]" if unit else name], [], {})
        parsed = Parser("--fill", layout, None if "," in str(cell) else ".")(pd.DataFrame([[cell]], dtype=object))
        for note in parsed.notes:
            if note.kind == PROBLEM:
                raise NicheloadError("--fill {0}={1}: {2}", header, cell, note.text(0))
            warn("--fill {0}={1}: {2}", header, cell, note.text(0))
        if pd.isna(parsed.values[name][0]):
            raise NicheloadError("--fill {0}={1}: is no value", header, cell)
        found[name] = parsed.values[name][0]
    return found


@dataclass(frozen=True)
class Preparer:
    """Turns a chunk of raw rows into sites. `joins` bring in rasters, weather and deposition."""

    parser: Parser
    profiles: Profiles | None = None
    fill: Mapping[str, Any] | None = None
    joins: Sequence[Callable[[Sites, pd.DataFrame], Sites]] = ()
    # A site without a profile will get a typical one.
    estimating: bool = False

    @property
    def layout(self) -> Layout:
        return self.parser.layout

    def __call__(self, raw: pd.DataFrame) -> Sites:
        parsed = self.parser(raw)
        sites = Sites(parsed.frame, parsed.values, parsed.notes, self.profiles)
        for join in self.joins:
            sites = join(sites, raw)
        sites = self._filled(sites)
        given, notes = dict(sites.given), Notes()
        check_grains(given, notes)
        complete_carbonate(given)
        for kg, (eq, per_kg) in TWINS.items():
            if kg in given and eq in given:
                apart = np.abs(given[kg] * per_kg - given[eq]) > 0.01 * given[eq] + 0.05 * per_kg
                notes.about(kg, eq).problem(apart, "{0} and {1} contradict each other", Column(kg), Column(eq))
        self._check_profiles(sites, given, notes)
        _check_minerals(sites, self.layout, notes)
        return replace(sites, given=given).noted(notes.items)

    def _filled(self, sites: Sites) -> Sites:
        if not self.fill:
            return sites
        everywhere = np.zeros(sites.size, dtype=np.int8)
        gaps, notes = {name: sites.gaps(name) for name in self.fill}, Notes()
        columns = {
            name: labels_at([value], everywhere) if isinstance(value, str) else np.full(sites.size, value)
            for name, value in self.fill.items()
        }
        said: dict[str, Mask] = {_setting(name, value): gaps[name] for name, value in self.fill.items()}
        used = names_where(said, sites.size)
        notes.assume(used.codes >= 0, "filled in: {0}", used, topic="filled_in")
        return replace(sites.supplied(columns), filled=gaps).noted(notes.items)

    def _check_profiles(self, sites: Sites, given: dict[str, Any], notes: Notes) -> None:
        profiles, named = self.profiles, "profile_id" in given
        if profiles is None:
            if named:
                stated = given["profile_id"].codes >= 0
                notes.flag(stated, "profile_id is not used, because no profile table is given (--profiles)")
            return
        if profiles.anonymous:
            given["profile_id"] = labels_at(list(profiles.ids), np.zeros(sites.size, dtype=np.int8))
        elif not named:
            given["profile_id"] = sites.labels("site_id")
        ids, notes = given["profile_id"], notes.about("profile_id")
        positions = profiles.positions(ids)
        # A site that is only matched by its own id may do without a profile.
        strange = (
            (positions < 0) & (ids.codes >= 0) & (named | (is_missing(given.get("texture")) & (not self.estimating)))
        )
        if strange.any():
            lost, known = set(ids.codes[strange]), list(profiles.ids[:2000])
            close = [", ".join(nearest(name, known)) if i in lost else None for i, name in enumerate(ids.categories)]
            notes.problem(
                strange,
                "profile_id: '{0}' is not in {1}; nearest: {2}",
                ids,
                profiles.name,
                labels_at(close, ids.codes),
            )
        for write, remarks in ((notes.problem, profiles.problems), (notes.flag, profiles.flags)):
            said = remarks[positions]
            write(said.codes >= 0, "profile {0}: {1}", ids, said)


def _setting(name: str, value: float | str) -> Setting:
    return Setting(name, value if isinstance(value, str) else f"{value:.10g}")


def _check_minerals(sites: Sites, layout: Layout, notes: Notes) -> None:
    """An unknown mineral is a problem of its rows. It must not be ignored like other unknown columns."""
    if not set(MINERALS).isdisjoint(sites.given):
        further = parse_further(sites.frame, further_minerals(layout.names, layout.variables))
        for header, shares in further.values.items():
            notes.about(*MINERALS).problem(
                shares > 0, "'{0}' is no known mineral; nearest: {1}", header, instead_of(header, MINERALS)
            )
