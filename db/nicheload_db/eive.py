"""Add the species of EIVE to a knowledge base file."""

import os
from pathlib import Path

from nicheload.curation.eive_species import additions
from nicheload.exchange.eive_reader import read_eive
from nicheload.kb.rows import EIVE_SOURCE
from nicheload.kb.state import KnowledgeBase
from nicheload_db.store import Signature, Store, first_state


def import_eive(source: str | os.PathLike[str], kb: str | os.PathLike[str], author: str | None = None) -> KnowledgeBase:
    """Add the species that the knowledge base lacks as one revision, and return the new state.

    Nothing that is there changes. A file that does not exist yet is made from the starter.
    """
    store = Store(kb) if Path(kb).exists() else None
    taxa = read_eive(Path(source))
    signature = Signature(f"further species from {EIVE_SOURCE}", author, Path(source).name, "import-eive")
    if store:
        return store.commit(lambda state, _: additions(state, taxa), signature, dry_run=False).after
    first, signed = first_state(Path(kb).stem, False, author)
    states = [(first, signed)]
    if changes := additions(first, taxa):
        states.append((first.changed(changes), signature))
    return Store.create(kb, states).load()
