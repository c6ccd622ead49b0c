"""Which entry of a new release each entry of the old one has become."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from rapidfuzz import fuzz

from nicheload.curation.merging.ledger import name_key
from nicheload.kb.names.communities import without_authority
from nicheload.kb.state import KnowledgeBase

# An id under a new name is the same entry if the names are this similar, from 0 to 100,
_SIMILAR_NAME = 80
# or if this share of its links has stayed. Otherwise the release has given the id to another entry.
_SAME_LINKS = 0.5


class Names:
    """The ids of a table's entries by name. A name that several have finds none."""

    def __init__(self, kb: KnowledgeBase, table: str) -> None:
        own = [(row.id, row.name) for row in kb.rows(table)]
        self._ways = [_index(own, name_key)]
        if table == "species":
            synonyms = [(row.species_id, row.name) for row in kb.rows("synonym") if row.species_id in kb.species]
            self._ways.append(_index(synonyms, name_key))
        if table == "community":
            self._ways.append(_index(own, without_authority))

    def exactly(self, name: str) -> int | None:
        return self._ways[0](name)

    def loosely(self, name: str) -> int | None:
        """Also by a species' synonym, or by a community's name without its authority."""
        return next((number for way in self._ways if (number := way(name)) is not None), None)


def _index(entries: Iterable[tuple[int, str]], key: Callable[[str], str]) -> Callable[[str], int | None]:
    found = defaultdict(set)
    for number, name in entries:
        found[key(name)].add(number)
    single = {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1}
    return lambda name: single.get(key(name))


def successors(old: KnowledgeBase, new: KnowledgeBase, table: str, names: Names) -> dict[int, int]:
    """The new id of each old one. An entry that the release has dropped has none, and two may have become one."""
    found = {}
    for row in old.rows(table):
        at_its_id = new.get(table, row.id)
        number = row.id if at_its_id and at_its_id.name == row.name else names.exactly(row.name)
        if number is None and at_its_id and _is_renamed(old, new, table, row.id, names):
            number = row.id
        if number is None:
            number = names.loosely(row.name)
        if number is not None:
            found[row.id] = number
    return found


def _is_renamed(old: KnowledgeBase, new: KnowledgeBase, table: str, number: int, names: Names) -> bool:
    was, now = (kb.name_of(table, number) for kb in (old, new))
    if table == "soil" or names.loosely(was) == number:
        return True
    before, after = (_links(kb, table, number) for kb in (old, new))
    if before and len(before & after) >= _SAME_LINKS * len(before):
        return True
    is_similar = fuzz.ratio(without_authority(was), without_authority(now)) >= _SIMILAR_NAME
    return is_similar and names.loosely(was) is None


def _links(kb: KnowledgeBase, table: str, number: int) -> set[int]:
    """A community's species, or a species' communities."""
    links = kb.rows_by("member", f"{table}_id").get(number, [])
    return {link.community_id if table == "species" else link.species_id for link in links}
