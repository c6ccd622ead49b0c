"""Check the mapped Annex I habitat type: it may be unknown, or a type for which no load can be modelled."""

import numpy as np

from nicheload.engine.arrays import Labels, coded, labels_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.kb.state import KnowledgeBase
from nicheload.rules.book import rule

_UNKNOWN = "the habitat type {0} is unknown"


@rule(
    "the mapped type in the table of Annex I types",
    "our decision",
    explains="cl_nut_n_kg cl_max_s_eq cl_min_n_eq cl_max_n_eq",
)
def habitat_check(
    given_natura2000: Labels, *, kb: KnowledgeBase, annex_habitats: DecisionTable, notes: Notes = SILENT
) -> Labels:
    """Water, rock and ice have no modelled load, whatever the soil. A site with several types gets a load if any of
    them has one.
    """
    listed = annex_habitats["natura2000"]
    at = given_natura2000.codes
    written = annex_habitats["no_load_reason"] if "no_load_reason" in annex_habitats.headers else [""] * len(listed)
    reasons = dict.fromkeys(types_of(kb), "") | dict(zip(map(str.upper, listed), written, strict=True))
    cells = [habitat_types(str(cell)) for cell in given_natura2000.categories]
    known = [types & reasons.keys() for types in cells]

    def rows(holds: list[bool]) -> np.ndarray:
        """Spread a value per distinct cell over the sites. A site with an empty cell gets False."""
        return np.array([*holds, False])[at]

    malformed = rows([not types for types in cells])
    unknown = rows([not types for types in known])
    notes.problem(malformed, "natura2000 '{0}' is no code of a habitat type, such as 9110 or 91E0", given_natura2000)
    unknown_types = labels_at([", ".join(sorted(types - reasons.keys())) or None for types in cells], at)
    notes.problem(unknown & ~malformed, _UNKNOWN, unknown_types)
    notes.flag(~unknown & (unknown_types.codes >= 0), _UNKNOWN, unknown_types)
    given = [{reasons[name] for name in types} for types in known]
    given = [set() if "" in texts else texts for texts in given]
    for reason in sorted(set().union(*given)):
        notes.problem(rows([reason in texts for texts in given]), reason.replace("{", "{{").replace("}", "}}"))
    found = np.select([at < 0, unknown | (unknown_types.codes >= 0), rows(list(map(bool, given)))], [-1, 2, 1], 0)
    return coded(found, list(VARIABLES["habitat_check"].choices))


def types_of(kb: KnowledgeBase) -> set[str]:
    def build() -> set[str]:
        return {name for row in kb.communities.values() for name in habitat_types(row.natura2000)}

    return kb.derived("habitat_types", build, ["community"])
