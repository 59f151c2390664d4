"""Cursor pagination for lists."""

from base64 import b64decode, urlsafe_b64encode
from collections.abc import Callable
from typing import TypeVar

from app.documents.live import Page
from app.errors import RefusalError

Item = TypeVar("Item")


def paged(fetch: Callable[[str, int], dict[str, Item]], cursor: str | None, limit: int) -> Page[Item]:
    """Return one page of items, and the cursor of the next.

    `fetch(after, count)` gives items by id, in order. The cursor is the last id, made safe for a URL.
    """
    found = fetch(_after(cursor or ""), limit + 1)
    last = urlsafe_b64encode(list(found)[limit - 1].encode()).decode().rstrip("=") if len(found) > limit else None
    return {"items": list(found.values())[:limit], "next_cursor": last}


def _after(cursor: str) -> str:
    try:
        after = b64decode(cursor + "=" * (-len(cursor) % 4), altchars="-_", validate=True).decode()
    except ValueError:
        after = "\0"
    if "\0" in after:
        raise RefusalError("cursor", "must be the next_cursor of an earlier page")
    return after
