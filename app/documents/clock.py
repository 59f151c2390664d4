"""The time on the test clock."""

from app.documents.fields import Document, Instant


class Clock(Document):
    now: Instant
    """The time to move to. Fractions of a second are dropped."""
