"""A mapping of tables, each of which is made when it is first asked for."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any


class LazyTables(Mapping[str, Any]):
    """`select` gives some fields of some rows as `KnowledgeBase.select` does, without making their table."""

    def __init__(
        self, names: Iterable[str], make: Callable[[str], Any], select: Callable[..., list[Any]] | None = None
    ) -> None:
        self._tables: dict[str, Any] = dict.fromkeys(names)
        self._make, self._select = make, select
        self._making = threading.Lock()

    def __getitem__(self, name: str) -> Any:
        if self._tables[name] is None:
            with self._making:
                if self._tables[name] is None:
                    self._tables[name] = self._make(name)
        return self._tables[name]

    def selected(self, name: str, fields: Sequence[str], among: Mapping[str, Any]) -> list[Any] | None:
        """None where the table itself is the quicker way, or the only one."""
        with self._making:
            return self._select(name, fields, among) if self._select and self._tables[name] is None else None

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
