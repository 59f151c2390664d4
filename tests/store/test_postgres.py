"""Postgres as operators have set it up, and as it fails."""

from contextlib import closing, contextmanager
from uuid import uuid4

import pytest
from sqlalchemy import make_url
from sqlalchemy.exc import OperationalError

from app.errors import RefusalError
from app.store import postgres
from app.store.database import Database
from app.store.schema import migrate
from tests.support import servers


def shown(url, query):
    with closing(Database(url)) as database, database.writing() as connection:
        return connection.exec_driver_sql(query).scalar()


@contextmanager
def encoded(url, encoding):
    name = f"valleyfill_test_{uuid4().hex}"
    with closing(Database(url)) as server, server.reading() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
        try:
            with closing(Database(make_url(url).set(database=name).render_as_string(False))) as database:
                yield database
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def test_transactions_are_read_committed_whatever_the_default(postgres_url):
    with closing(Database(postgres_url)) as database, database.reading() as connection:
        name = make_url(postgres_url).database
        connection.exec_driver_sql(f"ALTER DATABASE {name} SET default_transaction_isolation = 'serializable'")
    assert shown(postgres_url, "SHOW transaction_isolation") == "read committed"


def test_sql_ascii_holds_any_text_and_latin1_is_refused_by_name(postgres_url):
    with encoded(postgres_url, "SQL_ASCII") as database, database.reading() as connection:
        migrate(database)
        assert connection.exec_driver_sql("SELECT 'Tromsø 東'").scalar() == "Tromsø 東"
    with encoded(postgres_url, "LATIN1") as database, pytest.raises(RefusalError, match="LATIN1, and must be UTF8"):
        migrate(database)


def test_of_several_hosts_the_one_that_answers_is_used(postgres_url):
    url = make_url(postgres_url)
    host = url.host or url.query["host"].replace("/", "%2F")
    hosts = f"127.0.0.1:{servers.free_port()},{host}:{url.port or 5432}"
    assert shown(f"postgresql://{url.username}:{url.password or ''}@{hosts}/{url.database}", "SELECT 1") == 1


@pytest.mark.parametrize("password", ["se@cret", "se@cr/et", "se@cr:et", "se@cr,et"])
def test_an_unescaped_password_is_named_and_not_shown(password):
    with pytest.raises(RefusalError, match="write @ as %40") as refusal:
        Database(f"postgresql://user:{password}@127.0.0.1/name")
    assert password[3:] not in str(refusal.value)


def test_a_silent_server_is_given_up_unless_silence_is_allowed(postgres_url, monkeypatch):
    with closing(Database(postgres_url)) as database, database.reading() as connection:
        monkeypatch.setattr(postgres, "SILENT_S", 0.01)
        with postgres.allowing_silence(connection, 3600):
            connection.exec_driver_sql("SELECT pg_sleep(0.25)")
        with pytest.raises(OperationalError, match="silent"):
            connection.exec_driver_sql("SELECT pg_sleep(3600)")
        assert connection.invalidated
