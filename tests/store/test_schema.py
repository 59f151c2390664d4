from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.errors import RefusalError
from app.store.database import Database
from app.store.schema import migrate, require_current
from app.store.tables import metadata


def test_the_migrations_build_the_tables_that_the_code_declares(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.reading() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.parametrize("opening", [migrate, require_current])
def test_a_database_from_a_newer_release_is_refused(database, opening):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(RefusalError, match="newer"):
        opening(database)


def test_postgres_is_not_migrated_unasked(postgres_url):
    with closing(Database(postgres_url)) as database, pytest.raises(RefusalError, match="valleyfill migrate"):
        require_current(database)
