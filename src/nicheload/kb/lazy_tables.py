"""A mapping of tables, each of which is made when it is first asked for."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any


class LazyTables(Mapping[str, Any]):
    def __init__(self, names: Iterable[str], make: Callable[[str], Any]) -> None:
        self._tables: dict[str, Any] = dict.fromkeys(names)
        self._make = make
        self._making = threading.Lock()

    def __getitem__(self, name: str) -> Any:
        if self._tables[name] is None:
            with self._making:
                if self._tables[name] is None:
                    self._tables[name] = self._make(name)
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
