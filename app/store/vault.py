"""Encryption of the secrets that the service must use again, such as a feed's token or a back office's password."""

from base64 import urlsafe_b64encode
from functools import cache
from hashlib import scrypt

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from sqlalchemy import Connection

PLAIN, ENCRYPTED = "plain:", "fernet:"
UNREADABLE = "its secret was encrypted with another VALLEYFILL_SECRET_KEY; set that key, or give the secret again"


class Vault:
    """Encrypts with the new key, if there is one, and decrypts with either."""

    def __init__(self, new_key: str | None, old_key: str | None) -> None:
        self._keys = [key for key in (new_key, old_key) if key is not None]
        self.has_key = new_key is not None

    def seal(self, secret: str) -> str:
        if not self.has_key:
            return PLAIN + secret
        return ENCRYPTED + _fernet(self._keys[0]).encrypt(secret.encode()).decode()

    def is_current(self, sealed: str) -> bool:
        """Whether sealing it anew would change nothing that matters."""
        if not self.has_key:
            return sealed.startswith(PLAIN)
        return sealed.startswith(ENCRYPTED) and Vault(self._keys[0], None).open(sealed) is not None

    def open(self, sealed: str) -> str | None:
        """Return the secret, or None if no key fits."""
        if sealed.startswith(PLAIN):
            return sealed.removeprefix(PLAIN)
        if not self._keys:
            return None
        try:
            return MultiFernet(map(_fernet, self._keys)).decrypt(sealed.removeprefix(ENCRYPTED)).decode()
        except InvalidToken:
            return None


def vault_of(connection: Connection) -> Vault:
    vault: Vault = connection.get_execution_options()["vault"]
    return vault


@cache
def _fernet(key: str) -> Fernet:
    """The key is stretched, since a person may have chosen it."""
    return Fernet(urlsafe_b64encode(scrypt(key.encode(), salt=b"valleyfill", n=2**14, r=8, p=1, dklen=32)))
