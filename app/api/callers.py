"""Authenticate callers and limit their rate. Each API process keeps its own cache and counts, in its event loop."""

from collections import Counter

from cachetools import TTLCache
from fastapi.concurrency import run_in_threadpool

from app.errors import RefusalError
from app.service.access.keys import authenticate
from app.service.context import Service
from app.store.keys import Key

FOR_ONE_CHARGER = 600  # requests a minute, for a key that is confined to one
REMEMBERED_S = 1  # so long may a key outlive its revocation in another process


class Callers:
    def __init__(self, admin_key: str | None, per_minute: int) -> None:
        self.admin_key = admin_key
        self._per_minute = per_minute
        self._known: TTLCache[str | None, Key] = TTLCache(1024, REMEMBERED_S)
        self._minute, self._counts = 0, Counter[str]()

    async def admit(self, service: Service, secret: str | None) -> Key:
        """Return the caller's key, or refuse one that is unknown or over its rate limit."""
        known = self._known
        if (key := known.get(secret)) is None:
            key = known[secret] = await run_in_threadpool(authenticate, service, secret, self.admin_key)
        if (minute := int(service.wall_clock()) // 60) != self._minute:
            self._minute, self._counts = minute, Counter()
        self._counts[key.id] += 1
        most = self._per_minute if key.charger_id is None else min(self._per_minute, FOR_ONE_CHARGER)
        if self._counts[key.id] > most:
            raise RefusalError("Authorization", f"this key may make {most} requests a minute", "too_many")
        return key

    def forget_keys(self) -> None:
        """Drop the cached keys. The cache is replaced, so that a look-up under way cannot put a revoked key back."""
        self._known = TTLCache(1024, REMEMBERED_S)
