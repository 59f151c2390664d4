"""Secrets that the service must use again are encrypted once a key is set, and survive a change of that key."""

from contextlib import closing

from app.service.access.secrets import encrypt_stored_secrets
from app.service.context import Service
from app.service.feeds.fetch import claim_source, fetch_source
from app.store import feeds, sources, upstreams
from app.store.database import Database
from tests.support.site import everything

TOKEN, PASSWORD = "a-feeds-token", "a-back-offices-password"
FIRST, SECOND = "the first secret key", "the second secret key"


def secrets_in(database):
    with database.reading() as connection:
        return feeds.of_area(connection, "a")["spot"].settings.token, upstreams.password(connection, "x")


def fill(site):
    site.area()
    site.send(
        "PUT", "/areas/a/feeds/spot", {"type": "entsoe", "zone": "NO1", "token": TOKEN, "url": "http://127.0.0.1:9/"}
    )
    site.charger("x", upstream={"url": "ws://127.0.0.1:9/x", "password": PASSWORD})


def test_stored_secrets_are_encrypted_and_follow_a_change_of_key(site, database_url):
    fill(site)
    with site.service.database.writing() as connection:
        sources.change(
            connection, feeds.of_area(connection, "a")["spot"].source_id, state='{"login": {"token": "bearer-1"}}'
        )
    for keys in ((FIRST, None), (SECOND, FIRST), (SECOND, None)):
        with closing(Database(database_url, *keys)) as database:
            encrypt_stored_secrets(database)
            assert secrets_in(database) == (TOKEN, PASSWORD)
        assert not [secret for secret in (TOKEN, PASSWORD, "bearer-1") if secret in str(everything(site))]
    with closing(Database(database_url, None, SECOND)) as database:
        encrypt_stored_secrets(database)
    assert secrets_in(site.service.database) == (TOKEN, PASSWORD)


def test_a_process_with_the_wrong_key_says_so_and_destroys_nothing(site, database_url):
    fill(site)
    with closing(Database(database_url, FIRST)) as right, closing(Database(database_url, SECOND)) as wrong:
        encrypt_stored_secrets(right)
        encrypt_stored_secrets(wrong)
        service = Service(wrong, site.service.clock)
        with wrong.reading() as connection:
            source_id = feeds.of_area(connection, "a")["spot"].source_id
        fetch_source(service, claim_source(service, source_id))
        with wrong.reading() as connection:
            assert "VALLEYFILL_SECRET_KEY" in sources.find(connection, source_id).status.error
        assert secrets_in(right) == (TOKEN, PASSWORD)
