"""The time on the test clock."""

from app.documents.fields import Document, Instant


class Clock(Document):
    now: Instant
    """Whole seconds count."""
