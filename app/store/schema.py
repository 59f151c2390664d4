"""Bringing a database to the schema that this code expects, and refusing one that is not there."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError

from app.errors import RefusalError
from app.store.database import Database, lock_layout
from app.store.postgres import SETTING, allowing_silence

LONGEST_STATEMENT_S = 3600  # of a migration, which may rewrite a large table


def migrate(database: Database) -> None:
    with _reachable(), database.writing() as connection:
        lock_layout(connection)
        if not _is_current(connection):
            _require_encoding(connection)
            with allowing_silence(connection, LONGEST_STATEMENT_S):
                command.upgrade(alembic_config(connection), "head")


def require_current(database: Database) -> None:
    """Refuse a database whose schema is not up to date.

    An SQLite file is migrated on the spot. A shared server is migrated only when its operator says so.
    """
    if database.is_sqlite:
        migrate(database)
        return
    with _reachable(), database.reading() as connection:
        if not _is_current(connection):
            raise RefusalError(SETTING, "the database is not up to date; run `valleyfill migrate`")


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config(connection))
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise RefusalError(SETTING, f"the database (revision {revision}) is from a newer Valleyfill; upgrade this one")
    return revision == scripts.get_current_head()


def _require_encoding(connection: Connection) -> None:
    """Refuse a new Postgres database that cannot store every name. SQL_ASCII stores UTF-8 as it comes."""
    if connection.dialect.name == "postgresql" and not MigrationContext.configure(connection).get_current_revision():
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in ("UTF8", "SQL_ASCII"):
            how = "CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
            raise RefusalError(SETTING, f"the database's encoding is {encoding}, and must be UTF8: {how}")


@contextmanager
def _reachable() -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        raise RefusalError(SETTING, f"the database cannot be used: {str(error.orig).splitlines()[0]}") from None
