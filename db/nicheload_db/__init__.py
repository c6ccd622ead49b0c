"""The knowledge base in one SQLite file, with its history."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nicheload_db.store import Store

__all__ = ["Store"]


def __getattr__(name: str) -> Any:
    # Reading needs only sqlite3, so SQLModel is imported when the first Store is.
    if name != "Store":
        raise AttributeError(name)
    from nicheload_db.store import Store

    return Store
