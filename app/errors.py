"""The one exception that means "the caller must change something"."""

from typing import Literal

Kind = Literal["invalid", "unauthenticated", "forbidden", "missing", "conflict", "too_large"]


class RefusalError(Exception):
    """Becomes a 4xx problem document in the API, and exit code 2 in a command.

    `field` names what was wrong: a JSON path, an option or a line. `message` says why, and what to do about it.
    """

    def __init__(self, field: str, message: str, kind: Kind = "invalid") -> None:
        super().__init__(f"{field}: {message}")
        self.field = field
        self.message = message
        self.kind = kind
