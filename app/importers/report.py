"""What a reader tells beside its result: the choices that it made, notes, and the rows that cannot be used."""

from dataclasses import dataclass, field

from app.errors import RefusalError


@dataclass(frozen=True)
class Skipped:
    line: int
    reason: str


@dataclass(frozen=True)
class Report:
    """Filled in while a file is read. `choices` holds, by option, the value that would ask for the same reading."""

    notes: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    choices: dict[str, str] = field(default_factory=dict)


class UnusableRowError(Exception):
    """Raised with the reason while one row is read. Never leaves this package."""


def nothing_usable(skipped: list[Skipped], hint: str = "") -> RefusalError:
    if not skipped:
        return RefusalError("file", "no row holds a value")
    return RefusalError(f"line {skipped[0].line}", f"{skipped[0].reason}; no other row is usable either{hint}")


def quoted(text: str) -> str:
    """Text from a file, short and printable enough for a message."""
    return repr(text if len(text) <= 70 else text[:67] + "...")
