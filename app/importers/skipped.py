"""Rows that cannot be used, in a file that otherwise can."""

from dataclasses import dataclass

from app.errors import RefusalError


@dataclass(frozen=True)
class Skipped:
    line: int
    reason: str


class UnusableRowError(Exception):
    """Raised with the reason while one row is read. Never leaves this package."""


def nothing_usable(skipped: list[Skipped]) -> RefusalError:
    if not skipped:
        return RefusalError("file", "no row holds a value")
    return RefusalError(f"line {skipped[0].line}", f"{skipped[0].reason}; no other row is usable either")


def quoted(text: str) -> str:
    """Text from a file, short and printable enough for a message."""
    return repr(text if len(text) <= 70 else text[:67] + "...")
