"""What one fetch of a feed comes to."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.feeds.fetching import FeedError


@dataclass(frozen=True)
class Outcome:
    state: str  # JSON: all that is known from the source, this fetch included
    due_s: int = 0  # when to fetch again, if this one did not fail
    failure: FeedError | None = None
    fault: str | None = None  # what is wrong with a part of a fetch that otherwise worked
    notes: Sequence[str] = ()
