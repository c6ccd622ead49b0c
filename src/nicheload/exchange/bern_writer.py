"""Write a knowledge base in the layout of BERN 5.3."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from nicheload.exchange import bern_layout as layout
from nicheload.exchange.bern_reader import parse_release
from nicheload.exchange.sheets import as_tsv, licence_page
from nicheload.kb.rows import CORNERS
from nicheload.kb.state import KnowledgeBase


def _headers(columns: Mapping[str, tuple[str, ...]]) -> list[str]:
    return [spellings[0] for spellings in columns.values()]


def _tables(kb: KnowledgeBase) -> Iterator[tuple[str, list[Any]]]:
    def corners(table: str, owner: int, order: list[tuple[str, str]]) -> list[Any]:
        return [getattr(kb.get(table, owner, factor), corner, "") for factor, corner in order]

    names = [factor.name for factor in kb.factors]
    yield (
        layout.SITE_TYPE,
        [_headers(layout.FACTOR_COLUMNS), *((f.name, f.long_name, f.min, f.max) for f in kb.factors)],
    )
    order = [(factor, corner) for corner in CORNERS for factor in names]
    head = [layout.SPECIES_ID[0], layout.SPECIES_NAME[0], *map("_".join, order)]
    yield (layout.SPECIES, [head, *([s.id, s.name, *corners("niche", s.id, order)] for s in kb.species.values())])
    yield (layout.COMMUNITIES, [_headers(layout.COMMUNITY_COLUMNS), *(row[:-2] for row in kb.communities.values())])
    links = [
        (
            *m[:2],
            m.constant,
            m.character,
            kb.name_of("community", m[0]),
            m.label or kb.name_of("species", m[1]),
            m.dominance,
        )
        for m in kb.rows("member")
    ]
    yield layout.LINKS, [_headers(layout.LINK_COLUMNS), *links]
    order = [(factor, corner) for factor in names for corner in CORNERS]
    owners = kb.rows_by("published_niche", "community_id")
    published = [[n, kb.name_of("community", n), *corners("published_niche", n, order)] for n in owners]
    yield layout.PUBLISHED, [["Community_BERN5_ID", "Community_Name", *map("_".join, order)], *published]
    synonyms = [(row[0], kb.name_of("species", row[0]), row[0], row.name) for row in kb.rows("synonym")]
    yield layout.SYNONYMS, [_headers(layout.SYNONYM_COLUMNS), *synonyms]
    scales = layout.ELLENBERG_SCALES | {
        s: s for s in kb.rows_by("indicator", "scale") if s not in layout.ELLENBERG_SCALES
    }
    rated = [
        [n, kb.name_of("species", n), *(getattr(kb.get("indicator", n, scale), "value", "") for scale in scales)]
        for n in kb.rows_by("indicator", "species_id")
    ]
    yield layout.ELLENBERG, [["Plant_BERN5_ID", "Plant_Name", *scales.values()], *rated]
    for kind, (stem, columns) in layout.RECORDS.items():
        records = [
            [r.community_id, *(getattr(r, f) for f in columns)] for r in kb.rows_by("record", "kind").get(kind, [])
        ]
        yield stem, [[layout.COMMUNITY_ID[0], *_headers(columns)], *records]
    yield layout.SOURCES, kb.rows("reference")


def bern_files(kb: KnowledgeBase, stamp: Mapping[str, str]) -> dict[str, bytes]:
    """The extras file holds whatever differs when the tables are read back, so nothing is lost."""
    files = {f"{stem}.tsv": as_tsv(rows) for stem, rows in _tables(kb)}
    files[layout.LICENCE] = licence_page(kb).encode()
    lost = parse_release(Path("export"), files | {layout.EXTRAS: b""}, kb.name).changes_to(kb)
    head = json.dumps({"name": kb.name, **stamp}, ensure_ascii=False)[:-1]
    changes = ",\n".join(json.dumps(change, ensure_ascii=False) for change in lost)
    files[layout.EXTRAS] = f'{head}, "changes": [\n{changes}\n]}}\n'.encode()
    return files
