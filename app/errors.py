"""The one exception that means "the caller must change something"."""

from collections.abc import Sequence
from typing import Literal

Kind = Literal["invalid", "unauthenticated", "forbidden", "missing", "conflict", "too_large", "too_many"]
Fault = tuple[str, str]  # field, message


class RefusalError(Exception):
    """Becomes a 4xx problem document in the API, and exit code 2 in a command.

    `field` names what was wrong: a JSON path, an option or a line. `message` says why, and what to do about it.
    """

    def __init__(self, field: str, message: str, kind: Kind = "invalid", more: Sequence[Fault] = ()) -> None:
        self.faults = [(field, message), *more]
        super().__init__("; ".join(f"{where}: {why}" for where, why in self.faults))
        self.field = field
        self.message = message
        self.kind = kind
