"""Copies of one knowledge base, as a team would have them."""

import shutil

from nicheload.kb.rows import ID_TARGETS, TABLES, corners_of
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload_db import Store
from nicheload_db.merging import Merge

BEECH = "Fagus sylvatica"


def small_starter(communities=(1, 2), more_species=("Abies alba", "Picea abies")):
    """The starter with a few of its communities, as the time of a workbook goes by its cells."""
    kb = starter()
    species = {m.species_id for number in communities for m in kb.members(number)}
    species |= {row.id for row in kb.species.values() if row.name in more_species}
    kept = {"community": set(communities), "species": species}

    def is_kept(table, row):
        return all(getattr(row, "id" if table == t else f"{t}_id", min(ids)) in ids for t, ids in kept.items())

    return KnowledgeBase.of(row for table in TABLES for row in kb.rows(table) if is_kept(table, row))


def copy_of(store, name):
    return Store(shutil.copy(store.path, store.path.with_name(f"{name}.sqlite")))


def merge(into, other, prefer=None, author="merger", **more):
    return Merge(other.path, into.path, force=True).apply(author=author, prefer=prefer, **more)


def by_names(kb):
    """The content without ids, which may differ between copies."""

    def named(table, row):
        cells = row._asdict()
        cells.pop("id", None)
        return table, *(kb.name_of(ID_TARGETS[f], value) if f in ID_TARGETS else value for f, value in cells.items())

    return {named(table, row) for table in TABLES if table != "about" for row in kb.rows(table)}


def beech(store):
    kb = store.load()
    return kb.get("niche", next(row.id for row in kb.rows("species") if row.name == BEECH), "pH")


def set_beech(store, author, **corners):
    moved = corners_of(beech(store)._replace(**corners))
    store.change(lambda draft: draft.set_niche(BEECH, "pH", moved), f"survey of {author}", author, f"{author} 2026")
