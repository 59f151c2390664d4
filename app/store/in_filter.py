"""An SQL `IN` filter that is fast for lists of one value, as in a single plug-in."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, Result, bindparam

Match = Callable[[ColumnElement[Any], str], ColumnElement[bool]]  # the column is among the list of this name


class InFilter:
    """A query built twice: with `IN` for lists, and with `=` for single values.

    SQLAlchemy writes an IN anew for each call, so single values get a statement of their own.
    """

    def __init__(self, build: Callable[[Match], Executable]) -> None:
        self._one = build(lambda column, name: column == bindparam(name))
        self._many = build(lambda column, name: column.in_(bindparam(name, expanding=True)))

    def run(
        self, connection: Connection, lists: Mapping[str, Collection[str]], **others: object
    ) -> Result[*tuple[Any, ...]]:
        if all(len(values) == 1 for values in lists.values()):
            return connection.execute(self._one, others | {name: min(values) for name, values in lists.items()})
        return connection.execute(self._many, others | {name: list(values) for name, values in lists.items()})
