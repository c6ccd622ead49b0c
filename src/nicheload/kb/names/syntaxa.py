"""The parts of an association's name, freed of spelling variants."""

import re
from dataclasses import dataclass

from nicheload.kb.names.species import plain

TYPICAL = "typicum"
_NAME = re.compile(r"(?P<lead>.*?)(?P<head>[a-z]+etum)\b(?P<rest>.*)", re.IGNORECASE)
_SUBASSOCIATION = re.compile(rf"\b([a-z]+[ei]tosum|{TYPICAL})\b(?: (?!(?:nom|auct|sensu)\b)([a-z]{{4,}})\b)?")
_EPITHET = re.compile(r" (?!(?:auct|sensu|emend)\b)([a-z][a-z-]{3,})\b")


@dataclass(frozen=True)
class Syntaxon:
    """The stems of the plants that give an association its name.

    An epithet that is left out is empty. `rest` is whatever follows the name, usually the authority.
    """

    genera: tuple[str, ...]
    epithets: tuple[str, ...]
    subassociation: str
    subepithet: str
    rest: str

    def agrees_with(self, other: "Syntaxon") -> bool:
        """Whether both may be the same association."""
        return self.genera == other.genera and all(
            a == b or not (a and b) for a, b in zip(self.epithets, other.epithets, strict=True)
        )


def _spelling(word: str) -> str:
    return re.sub("[ao]e", "e", re.sub("[^a-z]", "", word.lower())).replace("y", "i")


def genus_stem(word: str) -> str:
    """A genus without the ending that it has in the name of an association.

    >>> {genus_stem(word) for word in ("Abieti", "Abieto", "Abietetum")}, genus_stem("Luzuleto")
    ({'abi'}, 'luzul')
    """
    return re.sub(r"(?:et)*(?:o|i|um)$", "", _spelling(word))


def epithet_stem(word: str) -> str:
    """An epithet without its grammatical ending, in one spelling.

    >>> {epithet_stem(word) for word in ("silvatici", "sylvaticae", "sylvatica")}
    {'silvatic'}
    """
    return re.sub(r"(?:is|es|um|us|[aeio])$", "", _spelling(word))


def syntaxon(name: str) -> Syntaxon | None:
    """None if the text names no association.

    >>> name = syntaxon("Luzulo-Fagetum silvatici typicum MEUSEL 1937")
    >>> name.genera, name.epithets, name.subassociation, name.rest
    (('luzul', 'fag'), ('', 'silvatic'), 'typicum', 'MEUSEL 1937')
    """
    text = re.sub(r"\s*[-‐‑–—]+\s*", "-", plain(name))
    text = re.sub(r"\(([a-z]+|[A-Z][a-z]+-)\)", r"\1", text.lower() if text.isupper() else text)
    found = _NAME.fullmatch(text)
    if not found:
        return None
    # A hyphen inside an epithet, as in vitis-idaeae, starts no new plant.
    lead = re.sub(r"( [a-z]+)-(?=[a-z]+(?:ae|is|[ai])-)", r"\1", found["lead"])
    plants = [part.split() for part in lead.split("-") if part.strip()]
    if any(len(words) > 2 or not "".join(words).isalpha() for words in plants):
        return None
    rest = found["rest"]
    subassociation = subepithet = ""
    sub = _SUBASSOCIATION.search(rest)
    if sub:
        subassociation = TYPICAL if sub[1] == TYPICAL else re.sub("[ei]tosum$", "", _spelling(sub[1]))
        subepithet = sub[2] or ""
        rest = f"{rest[: sub.start()]},{rest[sub.end() :]}"
    plants.append([found["head"]])
    epithet = _EPITHET.match(rest)
    if epithet:
        plants[-1].append(epithet[1])
        rest = rest[epithet.end() :]
    return Syntaxon(
        tuple(genus_stem(words[0]) for words in plants),
        tuple(epithet_stem("".join(words[1:])) for words in plants),
        subassociation,
        epithet_stem(subepithet),
        rest.strip(" ,"),
    )
