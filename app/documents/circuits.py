"""Validating a list of circuits, in a problem and in an area alike."""

from collections.abc import Sequence

from app.documents.fields import FieldError

DEEPEST = 16


def check_tree(circuits: Sequence[tuple[str, str | None]]) -> None:
    """Refuse (id, parent) pairs unless each has an id of its own and leads up to the area."""
    parents: dict[str, str | None] = {}
    for index, (name, parent) in enumerate(circuits):
        if name in parents:
            raise FieldError(f"circuits[{index}].id", f"{name!r} is used twice")
        parents[name] = parent
    for index, (_, parent) in enumerate(circuits):
        if parent is not None and parent not in parents:
            raise FieldError(f"circuits[{index}].parent", f"there is no circuit {parent!r}")
    for index, (_, parent) in enumerate(circuits):
        for _ in range(DEEPEST):
            parent = None if parent is None else parents[parent]
        if parent is not None:
            raise FieldError(f"circuits[{index}].parent", f"circuits form a loop, or nest more than {DEEPEST} deep")
