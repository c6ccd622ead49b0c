"""From names as people write them to communities. A near miss is suggested, never taken."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nicheload.aliases import moved_names
from nicheload.errors import Message, NicheloadError, nearest
from nicheload.kb.names.species import plain
from nicheload.kb.names.syntaxa import TYPICAL, Syntaxon, epithet_stem, syntaxon
from nicheload.kb.rows import Community
from nicheload.kb.state import KnowledgeBase

__getattr__ = moved_names(__name__)

_INCLUDED = re.compile(r"included in\s+", re.IGNORECASE)
_MOST_LISTED = 12


@dataclass(frozen=True)
class CommunityMatch:
    """The communities that a name covers. `exact` is false if it took a loose reading to find them."""

    communities: tuple[Community, ...]
    exact: bool = False
    # The one to take where a single one is needed.
    chosen: Community | None = None
    # Those with other names that the knowledge base calls included in this one.
    included: tuple[Community, ...] = ()


@dataclass(frozen=True)
class _Entry:
    """A community under one of its names. `how` is name, synonym or included."""

    community: Community
    name: Syntaxon
    how: str


def community_key(name: str) -> str:
    return plain(name).casefold()


def without_authority(name: str) -> str:
    """
    >>> without_authority("Luzulo-Fagetum sylvatici MEUSEL 1937")
    'luzulo-fagetum sylvatici'
    """
    first, *rest = plain(name).split() or [""]
    end = next((i for i, word in enumerate(rest) if re.match(r"\(?[A-Z]{2}|\(?\d", word)), len(rest))
    return " ".join([first, *rest[:end]]).casefold()


def find_community(kb: KnowledgeBase, name: str | int) -> Community:
    """The one community with this id or name. Only the authority may be left out, so this is safe for edits."""

    def index() -> list[dict[str, list[Community]]]:
        levels: list[dict[str, list[Community]]] = [defaultdict(list) for _ in range(3)]
        for row in kb.communities.values():
            levels[0][community_key(row.name)].append(row)
            levels[1][without_authority(row.name)].append(row)
            levels[2][community_key(row.synonyms)].append(row)
        return levels

    text = str(name).strip()
    number = re.fullmatch(r"(\d{1,19})([.,]0+)?", text)
    if number:
        if int(number[1]) not in kb.communities:
            raise NicheloadError("no community has the id {0} in '{1}'", number[1], kb.name)
        return kb.communities[int(number[1])]
    levels = kb.derived("community_names", index, ["community"])
    for level in levels:
        found = level.get(community_key(text), []) if text else []
        if len(found) == 1:
            return found[0]
        if found:
            raise NicheloadError("community '{0}' is ambiguous; give the id: {1}", text, listed(found))
    begun = [row for key, rows in levels[1].items() if key.startswith(community_key(text)) for row in rows]
    meant = list(loose_reading(kb, text).communities) or begun
    close = meant or [row for key in nearest(community_key(text), levels[1]) for row in levels[1][key]]
    if close:
        raise NicheloadError("unknown community '{0}'; nearest: {1}", text, listed(close[:4]))
    raise NicheloadError("unknown community '{0}'", text)


def listed(rows: Sequence[Community]) -> str:
    names = "; ".join(f"{row.id} {row.name}" for row in rows[:_MOST_LISTED])
    if len(rows) > _MOST_LISTED:
        return Message("{0}; and {1} more", names, len(rows) - _MOST_LISTED)
    return names


def read_community(kb: KnowledgeBase, name: str | int) -> CommunityMatch:
    """The communities that a name may mean. Epithets may be left out, and spellings and synonyms vary.

    This is for looking things up. An edit needs the stricter `find_community`.
    """
    try:
        row = find_community(kb, name)
    except NicheloadError:
        match = loose_reading(kb, str(name))
        if not match.communities:
            raise
        return match
    return CommunityMatch((row,), exact=True, chosen=row)


def loose_reading(kb: KnowledgeBase, text: str) -> CommunityMatch:
    """Match a name with the communities' own names, or else with their synonyms.

    If neither fits, the result holds the communities that the knowledge base lists as included in that name.
    """
    asked = syntaxon(text)
    if asked is None:
        return CommunityMatch(())
    related = _entries(kb).get(asked.genera, [])
    fitting = [entry for entry in related if _fits(kb, asked, entry)]
    proper = [entry for entry in fitting if entry.how != "included"]
    found = [entry for entry in proper if entry.how == "name" and not _lacking(asked, entry.name)] or proper
    # A short name that is on record as a synonym says which association it is short for.
    telling = slice(max(len(asked.genera) - 1, 1))
    synonyms = (entry for entry in proper if entry.how == "synonym")
    known = {entry.community.id for entry in synonyms if entry.name.epithets[telling] == asked.epithets[telling]}
    meant = [entry.name for entry in found if entry.how == "name" and entry.community.id in known]
    if meant:
        found = [entry for entry in found if any(map(entry.name.agrees_with, meant))]
    found = [*found, *_of_the_same_genus(kb, asked)]
    rows = _communities(found)
    included = tuple(row for row in _communities(e for e in fitting if e.how == "included") if row not in rows)
    if not rows:
        return CommunityMatch(included, chosen=included[0] if len(included) == 1 else None)
    typical = _communities(
        entry
        for entry in related
        if entry.how != "included" and entry.community in rows and entry.name.subassociation == TYPICAL
    )
    one_association = all(a.name.agrees_with(b.name) for a in found for b in found)
    choice = rows
    if len(rows) > 1 and one_association:
        choice = typical
    return CommunityMatch(rows, chosen=choice[0] if len(choice) == 1 else None, included=included)


def _of_the_same_genus(kb: KnowledgeBase, asked: Syntaxon) -> list[_Entry]:
    """A bare Fagetum is any beech wood, and not the one whose name happens to begin with the word."""
    if asked.epithets != ("",) or asked.subassociation or asked.rest:
        return []
    longer = [entries for genera, entries in _entries(kb).items() if genera[1:] and genera[-1:] == asked.genera]
    found = [entry for entries in longer for entry in entries if entry.how == "name"]
    return found if len(found) > 1 else []


def _communities(entries: Iterable[_Entry]) -> tuple[Community, ...]:
    return tuple(dict.fromkeys(entry.community for entry in entries))


def _entries(kb: KnowledgeBase) -> dict[tuple[str, ...], list[_Entry]]:
    def build() -> dict[tuple[str, ...], list[_Entry]]:
        entries = defaultdict(list)
        for row in kb.communities.values():
            names = [(row.name, "name")]
            for synonym in map(str.strip, re.split(r";|(?<=\d{4}),", row.synonyms)):
                included = _INCLUDED.match(synonym)
                names.append((synonym[included.end() :], "included") if included else (synonym, "synonym"))
            for text, how in names:
                # A name marked p.p. (pro parte) applies only in part, so it is no name of this community.
                if re.search(r"\bp\. ?p\b", text):
                    continue
                name = syntaxon(text.removeprefix("including "))
                if name:
                    entries[name.genera].append(_Entry(row, name, how))
        return dict(entries)

    return kb.derived("syntaxa", build, ["community"])


def _lacking(asked: Syntaxon, name: Syntaxon) -> set[str]:
    """The epithets that were asked for and that the name leaves out."""
    pairs = zip((*asked.epithets, asked.subepithet), (*name.epithets, name.subepithet), strict=True)
    return {wanted for wanted, given in pairs if wanted and not given}


def _fits(kb: KnowledgeBase, asked: Syntaxon, entry: _Entry) -> bool:
    name = entry.name
    if not asked.agrees_with(name) or asked.subassociation not in ("", name.subassociation):
        return False
    if (asked.subepithet and name.subepithet not in ("", asked.subepithet)) or not _is_authority(asked.rest, name.rest):
        return False
    # Luzulo niveae-Fagetum is a plain Luzulo-Fagetum only if Luzula nivea grows in that.
    members = (kb.name_of("species", member.species_id).split() for member in kb.members(entry.community.id))
    initials = {genus[:3] for genus in (*asked.genera, asked.subassociation)}
    growing = {epithet_stem(words[1]) for words in members if len(words) > 1 and epithet_stem(words[0])[:3] in initials}
    # The genitive may lengthen the stem: elatius, elatioris.
    return all({epithet, epithet.removesuffix("or")} & growing for epithet in _lacking(asked, name))


def _is_authority(rest: str, known: str) -> bool:
    """Whether the text after a name is only an authority. A variant or a second name would change the meaning."""
    words = set(re.findall(r"\w+|\?", rest.casefold()))
    if any(re.search(r"etum$|tosum$|^(?:sub)?var|^subass|^fa[cz]ies|^typi", word) for word in words):
        return False
    return bool(re.search(r"\d{4}\)?(?: nom\..*)?$", rest)) or words <= set(re.findall(r"\w+", known.casefold()))
