"""The limit on how often one key may call."""

from collections import Counter
from threading import Lock

from app.errors import RefusalError
from app.store.keys import Key

FOR_ONE_CHARGER = 600  # a minute, for a key that is confined to one


class Rates:
    """Counts by the clock's minute, in this process. Nothing is kept from one minute to the next."""

    def __init__(self, per_minute: int) -> None:
        self.per_minute, self._minute, self._counts, self._lock = per_minute, 0, Counter[str](), Lock()

    def admit(self, key: Key, now_s: int) -> None:
        most = self.per_minute if key.charger_id is None else min(self.per_minute, FOR_ONE_CHARGER)
        with self._lock:
            if now_s // 60 != self._minute:
                self._minute, self._counts = now_s // 60, Counter()
            self._counts[key.id] += 1
            if self._counts[key.id] > most:
                raise RefusalError("Authorization", f"this key may make {most} requests a minute", "too_many")
