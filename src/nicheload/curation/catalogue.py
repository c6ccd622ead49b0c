"""Look things up in a knowledge base."""

import re

import pandas as pd

from nicheload.curation.derivation import community_niche
from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError, joined
from nicheload.kb.names import german
from nicheload.kb.names.communities import find_community, loose_reading
from nicheload.kb.names.natura2000 import bare_code, habitat_types
from nicheload.kb.names.species import find_species
from nicheload.kb.rows import TABLES, Community, Species
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.model import Model
from nicheload.pipeline.steps.assess import community_limits
from nicheload.pipeline.study import collected


def _index(kb: KnowledgeBase) -> list[tuple[tuple[str, int, str, str, str], list[str], list[str]]]:
    """Each entry with its folded names and its codes."""
    synonyms = kb.rows_by("synonym", "species_id")
    entries = [
        (
            ("community", row.id, row.name, row.eunis, row.natura2000),
            [fold(row.name), fold(row.synonyms)],
            re.findall(r"[\w.]+", f"{row.eunis} {row.natura2000}".casefold()),
        )
        for row in kb.communities.values()
    ]
    entries += [
        (("species", row.id, row.name, "", ""), [fold(r.name) for r in (row, *synonyms.get(row.id, []))], [])
        for row in kb.species.values()
    ]
    return sorted(entries, key=lambda entry: (entry[0][0], entry[1][0]))


def _german_index(kb: KnowledgeBase) -> dict[tuple[str, int], set[str]]:
    communities = {("community", row.id): german.community_keys(row) for row in kb.communities.values()}
    return communities | {("species", number): keys for number, keys in german.tree_keys(kb).items()}


def search(kb: KnowledgeBase, text: str = "", kind: str | None = None) -> pd.DataFrame:
    """Communities and species by words of a name or synonym, by id, or by the start of an EUNIS or Natura 2000 code.

    Habitats and common trees are also found by their German names.
    """
    words, code = [fold(word) for word in text.split()], bare_code(text).casefold()
    # Two digits are the start of a code here, never the 91E0 of a spreadsheet.
    types = habitat_types(text) if len(code) > 2 and code[0].isdigit() else frozenset()
    entries = kb.derived("search", lambda: _index(kb), ["species", "synonym", "community"])
    reading = loose_reading(kb, text)
    meant = {("community", row.id) for row in (*reading.communities, *reading.included)}
    in_german = kb.derived("german_search", lambda: _german_index(kb), ["species", "synonym", "community"])
    meant |= {entry for entry, keys in in_german.items() if german.is_named(words, keys)}
    found = [
        entry
        for entry, names, codes in entries
        if kind in (None, entry[0])
        and (
            text.strip() == str(entry[1])
            or entry[:2] in meant
            or any(known.startswith(code) for known in codes)
            or bool(types & habitat_types(entry[4]))
            or (all(words) and any(all(word in name for word in words) for name in names))
        )
    ]
    return pd.DataFrame(found, columns=["kind", "id", "name", "eunis", "natura2000"])


def _frame(table: str, rows: list, drop: tuple[str, ...] = ()) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=TABLES[table][0]._fields).drop(columns=list(drop))


def species_sheets(kb: KnowledgeBase, species: Species) -> dict[str, pd.DataFrame]:
    def own(table: str) -> pd.DataFrame:
        return _frame(table, kb.rows_by(table, "species_id").get(species.id, []), ("species_id",))

    members = own("member").drop(columns=["repeat", "label"])
    members.insert(1, "community", [kb.name_of("community", n) for n in members["community_id"]])
    return {
        "species": _frame("species", [species]),
        "niche": _frame("niche", kb.niches(species.id), ("species_id",)),
        "indicator values": own("indicator"),
        "synonyms": own("synonym"),
        "communities": members,
    }


def community_sheets(model: Model, community: Community) -> dict[str, pd.DataFrame]:
    kb = model.kb

    def own(table: str) -> pd.DataFrame:
        return _frame(table, kb.rows_by(table, "community_id").get(community.id, []), ("community_id",))

    members, soils = own("member").drop(columns=["repeat", "label"]), own("soil_link")
    members.insert(1, "species", [kb.name_of("species", n, "(unknown)") for n in members["species_id"]])
    soils.insert(1, "soil", [kb.get("soil", number).name for number in soils["soil_id"]])
    niche, optimum = community_niche(model, community.id)
    limits = collected([community_limits(model, [community.id])]).iloc[:, 4:]
    limits.insert(0, "optimum", round(optimum, 4))
    return {
        "community": _frame("community", [community]),
        "limits": limits,
        "niche": niche,
        "members": members.sort_values(["constant", "species"], ascending=[False, True], ignore_index=True),
        "pinned limits": own("pin"),
        "reference soils": soils,
        "records": own("record").drop(columns=["position", "origin", "source"]),
    }


def overview(kb: KnowledgeBase) -> dict[str, pd.DataFrame]:
    about = {key: kb.about(key) for key in ("name", "credit", "licence")} | {"revision": kb.revision}
    about |= {"habitat lists": kb.esy_credit} if kb.esy_credit else {}
    about |= {"further species": kb.eive_credit} if kb.eive_credit else {}
    origins = {
        table: pd.Series([row.origin for row in kb.tables[table].values()], dtype=object).value_counts()
        for table, (kind, _) in TABLES.items()
        if "origin" in kind._fields and kb.tables[table]
    }
    counts = pd.DataFrame(origins).T.fillna(0).astype(int).rename_axis("table").reset_index()
    return {
        "knowledge base": pd.DataFrame([about]),
        "rows by origin": counts,
        "factors": _frame("factor", kb.factors, ("position",)),
    }


def find_entry(kb: KnowledgeBase, name: str, kind: str | None = None) -> Species | Community:
    """A species or a community. An id that both have needs its `kind`."""
    found: list[Species | Community] = []
    faults = []
    for option, find in (("community", find_community), ("species", find_species)):
        try:
            if kind in (None, option):
                found.append(find(kb, name))
        except NicheloadError as error:
            faults.append(error.message)
    if len(found) != 1:
        if faults:
            raise NicheloadError(joined(" | ", faults))
        raise NicheloadError("'{0}' is both a community and a species; say which", name)
    return found[0]


def show(kb: KnowledgeBase | Model, name: str | None = None, kind: str | None = None) -> dict[str, pd.DataFrame]:
    """All that is known of a species or community, with the origin of each value; without a name, an overview."""
    model = kb if isinstance(kb, Model) else Model.of(kb)
    if kind == "soil":
        return {"reference soils": _frame("soil", model.kb.rows("soil"))}
    if name is None:
        return overview(model.kb)
    entry = find_entry(model.kb, name, kind)
    return species_sheets(model.kb, entry) if isinstance(entry, Species) else community_sheets(model, entry)
