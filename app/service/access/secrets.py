"""Bringing stored secrets under the present secret key."""

from app.store import sources, upstreams
from app.store.database import Database, lock_layout


def encrypt_stored_secrets(database: Database) -> None:
    """Encrypt what was stored with no key or the old one; or with only an old key, decrypt it."""
    with database.writing() as connection:
        lock_layout(connection)
        sources.encrypt_anew(connection)
        upstreams.encrypt_anew(connection)
