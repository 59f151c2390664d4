"""Statements for the busy paths, which are compiled once and run on the driver's own cursor.

SQLAlchemy's work for each call and each result takes longer than such a statement does in the database.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

from sqlalchemy import Boolean, ClauseElement, ColumnElement, Connection, bindparam
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

Rows = Sequence[Sequence[Any]]
Match = Callable[[ColumnElement[Any], str], ColumnElement[bool]]  # the column is among the list of this name
_SQLITE = sqlite.dialect(paramstyle="named")


class Statement:
    """A statement whose parameters and results are plain values. An insert or update sets the columns it is given."""

    def __init__(self, statement: ClauseElement) -> None:
        self._statement, self._compiled = statement, dict[tuple[str, ...], tuple[str, dict[str, Any]]]()
        columns = getattr(statement, "selected_columns", ())
        self._booleans = [index for index, column in enumerate(columns) if isinstance(column.type, Boolean)]

    def read(self, connection: Connection, parameters: Mapping[str, Any]) -> Rows:
        sql, constants = self._sql(connection, parameters)
        with _cursor(connection) as cursor:
            cursor.execute(sql, {**constants, **parameters})
            rows: list[Any] = cursor.fetchall()
        if self._booleans and connection.dialect.name == "sqlite":  # which gives them as integers
            rows = list(map(list, rows))
            for row in rows:
                for index in self._booleans:
                    row[index] = None if row[index] is None else bool(row[index])
        return rows

    def write(self, connection: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Run it once for each set of parameters."""
        if rows:
            sql, constants = self._sql(connection, rows[0])
            with _cursor(connection) as cursor:
                if len(rows) == 1:
                    cursor.execute(sql, {**constants, **rows[0]})
                else:
                    cursor.executemany(sql, ({**constants, **row} for row in rows))

    def _sql(self, connection: Connection, parameters: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        if (key := (connection.dialect.name, *parameters)) not in self._compiled:
            dialect = _SQLITE if connection.dialect.name == "sqlite" else connection.dialect
            compiled = self._statement.compile(dialect=dialect, column_keys=list(parameters))
            self._compiled[key] = str(compiled), dict(compiled.params)
        return self._compiled[key]


class InFilter:
    """A query built twice: with `IN` for lists, and with `=` for single values, as in one plug-in."""

    def __init__(self, build: Callable[[Match], Any]) -> None:
        self._one = Statement(build(lambda column, name: column == bindparam(name)))
        self._many = build(lambda column, name: column.in_(bindparam(name, expanding=True)))

    def run(self, connection: Connection, lists: Mapping[str, Collection[str]], **others: object) -> Rows:
        if all(len(values) == 1 for values in lists.values()):
            return self._one.read(connection, others | {name: min(values) for name, values in lists.items()})
        return connection.execute(self._many, others | {name: list(values) for name, values in lists.items()}).all()


@contextmanager
def _cursor(connection: Connection) -> Iterator[Any]:
    """Open the driver's cursor, and treat its errors as SQLAlchemy would."""
    dialect, driver = connection.dialect, connection.connection
    try:
        with closing(driver.cursor()) as cursor:
            yield cursor
    except dialect.loaded_dbapi.Error as error:
        if is_lost := dialect.is_disconnect(error, driver, None):
            connection.invalidate(error)
        raise DBAPIError.instance(
            None, None, error, dialect.loaded_dbapi.Error, connection_invalidated=is_lost, dialect=dialect
        ) from error
