"""Cursor pagination for lists."""

import re
from base64 import b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterator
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


def paged_by_number(fetch: Callable[[int | None, int], dict[int, Item]], cursor: str | None, limit: int) -> Page[Item]:
    """Do as `paged`, for items that are numbered. On the first page, `fetch` is given None."""

    def by_text(after: str, count: int) -> dict[str, Item]:
        if not re.fullmatch("[0-9]{0,18}", after):
            raise _no_cursor()
        return {str(number): item for number, item in fetch(int(after) if after else None, count).items()}

    return paged(by_text, cursor, limit)


def every_item(page_at: Callable[[str | None], Page[Item]]) -> Iterator[Item]:
    """Go through all pages. The first is read at once, so that a refusal does not come in the middle of an answer."""

    def onwards(page: Page[Item]) -> Iterator[Item]:
        yield from page["items"]
        while page["next_cursor"]:
            page = page_at(page["next_cursor"])
            yield from page["items"]

    return onwards(page_at(None))


def _no_cursor() -> RefusalError:
    return RefusalError("cursor", "must be the next_cursor of an earlier page")


def _after(cursor: str) -> str:
    try:
        after = b64decode(cursor + "=" * (-len(cursor) % 4), altchars="-_", validate=True).decode()
    except ValueError:
        after = "\0"
    if "\0" in after:
        raise _no_cursor()
    return after
