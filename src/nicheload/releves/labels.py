"""What the words in a relevé table stand for: a column's role, a plant, or something about the plot."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from nicheload.aliases import moved_names
from nicheload.engine.variables import Variable, fold
from nicheload.io.columns.headers import Vocabulary
from nicheload.kb.names.species import species_names
from nicheload.kb.state import KnowledgeBase

__getattr__ = moved_names(__name__)

PLOT = Variable(
    "plot_id",
    "text",
    aliases=(
        "plot", "releve", "releve_id", "site_id", "Aufnahme", "Aufnahme-Nr", "Aufnahmenummer", "Fläche",
        "releve_nr", "Relevé number", "PlotObservationID", "eventID",
    ),
)  # fmt: skip
SPECIES = Variable(
    "species",
    "text",
    aliases=("species name", "name", "taxon", "taxon name", "Art", "Arten", "Artname", "Pflanzenart", "Sippe"),
)
RELEVE_COLUMNS = Vocabulary(
    [
        PLOT,
        SPECIES,
        Variable(
            "cover", "text", aliases=("abundance", "cover %", "Deckung", "Deckung %", "Deckungsgrad", "Artmächtigkeit")
        ),
        Variable("layer", "text", aliases=("stratum", "Schicht")),
        *(Variable(name, "text") for name in ("year", "date", "survey", "cover_scale", "region", "presence")),
    ],
    sheets=("releves", "Aufnahmen", "species", "Arten", "species data"),
)
# The roles that tell the surveys of a plot apart, the most telling first.
WHEN = ("year", "date", "survey")
# The role of a column that is known to be none of ours.
ASIDE = "aside"
MAPPED = 0

_ID = "(id|nr|no|num|number|nummer|code|name)"
_COVER = "(cover|coverage|cov|abundance|abund|(be)?deckung(sgrad|swert)?|artmachtigkeit|braunblanqut|bb)"
_PER_CENT = "(in)?(pct|perc|percent|percentage|prozent|proz)"
# Patterns for folded headers. If two columns have the same role, the one with the earlier pattern is read.
_ROLES = [
    (role, re.compile(pattern))
    for role, pattern in (
        ("plot_id", "plotid|plotobservationid"),
        ("plot_id", f"(plot|(probe|dauer|untersuchungs)flachen?){_ID}?|flachen?{_ID}"),
        ("plot_id", f"(releve|(vegetations)?aufnahme|opname){_ID}?|(aufn|rel){_ID}"),
        ("plot_id", f"{_ID}(de[rs]?|du|of)?(releve|aufnahme)"),
        ("plot_id", "eventid"),
        ("plot_id", f"(site|standort|stand|station|sample|probe){_ID}?|flache"),
        ("plot_id", "locationid"),
        ("species", "species|speciesname|taxon|taxonname|scientificname|art|arten|artname|pflanzenart|sippe"),
        ("species", "(wiss|latein|latin|botani).*name"),
        ("species", "name"),
        ("cover", f"cover|{_COVER}{_PER_CENT}|{_PER_CENT}{_COVER}"),
        ("cover", f"{_COVER}(code|class|klasse|valu|bb|braunblanqut|londo|domin|ordinal)?"),
        ("cover", "organismquantity"),
        ("cover", f"valu|wert|menge|{_PER_CENT}"),
        ("layer", "(layer|stratum|schicht|etage|vegetationlayer)(code|id|nr)?"),
        ("year", "(survey|sampling|aufnahme|erhebungs|untersuchungs)?(year|jahr)|yr|annee|yearof(survey|recording)"),
        ("date", "(survey|sampling|event|aufnahme|erhebungs)?(date|datum)(yearmonthday|yyyymmdd|ofrecording)?"),
        ("survey", f"(survey|resurvey|visit|census|period|time|durchgang|erhebung|zeitraum){_ID}?"),
        ("cover_scale", "cover(abundance)?(scale|method)|(deckungs)?skala|organismquantitytype"),
        ("presence", "occurrencestatus|presence(absence)?|present|prasenz"),
        (ASIDE, "(stet|const|frequ|konstanz|famil|remark|comment|bemerk|anmerk|autor|author|zeigerw|ellenb).*"),
        (ASIDE, "sozio.*|count|individu.*|stems|anzahl|(species|taxon|art|valid|occurrence)(id|nr|no)"),
        (ASIDE, "sum|summe|total|mean|mittel|notes?|group|gruppe|genus|gattung|status|rl|roteliste|redlist|lebensform"),
    )
]  # fmt: skip
# What plots may be numbered anew in.
_REGION = re.compile(
    "(region|trans[ae][ck]t|(study|survey)?(area|site)|(teil|untersuchungs|wuchs|schutz|ffh)?gebiet|locality|location|"
    "lokalitat|(fund|stand)?ort|stand|station|block|forest|wood|wald|revier|abteilung|bestand|district|county|"
    f"(land)?kreis|country|(bundes)?land|(state)?province|proje[ck]t|database|dataset|study|farm|field){_ID}?"
)
_COUNT = re.compile("(individual)?count|individu(als|en|enzahl)|stems|anzahl")
# Kinds of plants, by which a table may be sorted or a workbook divided.
_GROWTH_FORM = re.compile(
    r"\w*(schicht|layer)\w*|stratum|(tree|shrub|herb|bryophyte|lichen|fern|forb|graminoid|seedling|sapling)s?|"
    "(moss|grass)(es)?|baume?|strauch(er)?|kraut(er)?|moose?|flechten|graser|geholze|gefasspflanzen|vascular|woody|"
    "canopy|(over|under)store?y|ground(flora|vegetation)?|bodenvegetation|verjungung"
)
_MEASURE = "cover|cov|height|.*deckung.*|.*hohe|hohe.*"
# Single folded words that mark head rows, section labels and sums.
_ABOUT_PLOTS = re.compile(
    f"{_MEASURE}|area|size|grosse|.*flache|altitude|elevation|slope|inclination?|.*neigung|aspect|exposition|exposure|"
    "layer|.*schicht|number|nr|no|.*nummer|.*zahl|richness|date|datum|year|jahr|ph|soil|boden.*|geolog.*|depth|tiefe|"
    "author|autor|bearbeiter.*|locality|location|ort|fundort|country|latitude|longitude|rechtswert|hochwert|remarks?|"
    "bemerkung.*|total|sum|summe|gesamt.*|mean|mittel.*|mittlere.?|.*arten|species|begleiter|companions?|sonstige|"
    "others?|trees|shrubs|herbs|mosses|bryophytes|lichens|baume|straucher|krauter|graser|moose|flechten|litter|streu|"
    "scale|nutzung|.*zeigerwerte?|table|tabelle|releve|aufnahme|plot|gruppe|group"
)
# "Other species" is a label, and "Vicia species" a plant.
_KINDS_OF_SPECIES = re.compile(
    "character.*|diagnostic|differential|companion|accompanying|constant|dominant|other|rare|indicator|woody|"
    "tree|shrub|herb|moss|vascular|plant|total|all|no|nr|number"
)
_UNIT = re.compile(r"[%°²]|[\[(](c?m|m2|qm)[\])]")
_BINOMIAL = re.compile(r"[a-z]{3,} (x |cf )?([a-z]*([aeiosx]|um|er|or|ur|on|en|ar)|spp?|spec)\b")
_LAYER = re.compile(r"-?([bskmthe]|[tshmb]l|juv?|jl)[ -]?\d?|\w+(schicht|layer)|(tree|shrub|herb|moss)s?( layer)?")
_YEAR = re.compile(r"(?<!\d)(1[6-9]\d\d|20\d\d)(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?!\d)")

# How much a label looks like the name of a plant.
ABOUT_PLOTS, UNCLEAR, LATIN, KNOWN = range(-1, 3)


class LabelClassifier:
    """Tells headers, plant names and head rows apart.

    `mapped` holds the user's --column mappings. A label that starts with a genus of `kb` is a plant.
    """

    def __init__(self, kb: KnowledgeBase, mapped: Mapping[str, str]) -> None:
        self._names = species_names(kb)
        self._mapped = {theirs.strip().casefold(): ours for theirs, ours in mapped.items()}
        self.ranked_role, self.likeness = cache(self._ranked_role), cache(self._likeness)
        self.is_species = cache(self._is_species)

    def role(self, label: str) -> str:
        return self.ranked_role(label)[0]

    def _ranked_role(self, label: str) -> tuple[str, int]:
        ours = self._mapped.get(label.casefold())
        key = fold((ours or label)[:100].removeprefix("dwc:"))
        if ours and key == "region":
            return "region", MAPPED
        for rank, (role, pattern) in enumerate(_ROLES, MAPPED + 1):
            if pattern.fullmatch(key):
                return role, MAPPED if ours else rank
        return ASIDE if ours else "", len(_ROLES) + 1

    def is_region(self, label: str) -> bool:
        role, rank = self.ranked_role(label)
        if rank == MAPPED:
            return role == "region"
        return bool(_REGION.fullmatch(fold(label[:100])))

    def _is_species(self, label: str) -> bool:
        return self._names.match(label[:200], suggest=False).species is not None

    def says_per_cent(self, label: str) -> bool:
        return any(re.search(_PER_CENT, fold(text)) for text in (label, self._mapped.get(label.casefold(), "")))

    def _likeness(self, label: str) -> int:
        words = [fold(word) for word in re.findall(r"[^\W\d_]+", label[:100])]
        if not words:
            return UNCLEAR
        if self._names.knows_genus(label):
            # "Sphagnum cover" is a head row, and "Erica" may be anything.
            if len(words) < 2:
                return LATIN
            return ABOUT_PLOTS if re.fullmatch(_MEASURE, words[1]) else KNOWN
        if words[1:] in (["sp"], ["spec"], ["species"]) and not _KINDS_OF_SPECIES.fullmatch(words[0]):
            return LATIN
        about = [bool(_ABOUT_PLOTS.fullmatch(word)) for word in words]
        if _UNIT.search(label) or any(about[:2]) or self.role(label):
            return ABOUT_PLOTS
        # "Stamm-Durchmesser" ends like Latin too.
        latin = _BINOMIAL.match(" ".join(words)) and not re.match(r"\w+[ -][A-ZÄÖÜ][a-zäöü]", label)
        if latin:
            return LATIN
        return ABOUT_PLOTS if any(about) else UNCLEAR

    def score(self, row: list[Any]) -> int:
        """Rates a row as part of a relevé table, to choose the sheet and the separator."""
        texts = [cell.strip() for cell in row[:100] if isinstance(cell, str) and not re.search(r"[;\t|]|,\S", cell)]
        roles = {self.role(text) for text in texts} - {"", ASIDE}
        named = any(self.likeness(text) == KNOWN for text in texts)
        return 3 * (named or "species" in roles) + len(roles & {"plot_id", "cover"})


def is_layer(text: str) -> bool:
    return bool(_LAYER.fullmatch(text.casefold()))


def names_a_layer(text: str) -> bool:
    """Whether a sheet's title or a cell names a layer or a growth form.

    >>> [names_a_layer(text) for text in ("Bäume", "B1", "2 herb layer", "Tabelle1", "T1")]
    [True, True, True, False, False]
    """
    words = [fold(word) for word in re.findall(r"[^\W\d_]+", text[:100])]
    # T1 and S1 are more often transects and sites.
    is_short = bool(re.fullmatch(r"[bskm]|b[12]|[tshm]l", text.casefold()))
    return is_short or any(map(_GROWTH_FORM.fullmatch, words))


def is_count(header: str) -> bool:
    return bool(_COUNT.fullmatch(fold(header[:100])))


def loose_id(text: str) -> str:
    """An id without its case and spacing. 1 1 and 11 stay different."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+|\S", text.casefold()))


def day_of(text: str) -> str:
    """A date as yyyymmdd, or an empty text if the order of day and month is unsure.

    >>> day_of("3.6.2025"), day_of("2025-06-03"), day_of("3/6/2025")
    ('20250603', '20250603', '')
    """
    if found := re.match(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", text):
        year, month, day = found.groups()
    elif found := re.match(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        day, month, year = found.groups()
    else:
        return ""
    return f"{year}{month:0>2}{day:0>2}"


def year_of(text: str) -> str:
    """The four-digit year in a text, or an empty text.

    >>> year_of("12.06.2025"), year_of("20100612"), year_of("12.06.25")
    ('2025', '2010', '')
    """
    found = _YEAR.search(text)
    return found[1] if found else ""


def is_time(text: str) -> bool:
    """Whether the text is a year or a date, and nothing else."""
    return bool(year_of(text) and re.fullmatch(r"[\d./: -]+", text))
