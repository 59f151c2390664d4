"""A cache that keeps one value for each area, so that its memory grows with the areas and not with their changes."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

MOST_AREAS = 2048  # for each process; with more in use at once, each reading builds its area's forecast anew

Value = TypeVar("Value")


class LatestByArea(Generic[Value]):
    def __init__(self) -> None:
        self._kept: LRUCache[str, tuple[Hashable, Value]] = LRUCache(MOST_AREAS)
        self._lock = Lock()

    def get(self, area_id: str, version: Hashable, make: Callable[[], Value]) -> Value:
        """Return the area's value, made anew if the one that is kept is of another version."""
        with self._lock:
            kept = self._kept.get(area_id)
        if kept is not None and kept[0] == version:
            return kept[1]
        value = make()
        with self._lock:
            self._kept[area_id] = version, value
        return value
