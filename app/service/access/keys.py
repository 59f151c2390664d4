"""Making, recognising and revoking keys."""

import hashlib
import hmac
import secrets
import string
from uuid import uuid4

import segno
from sqlalchemy import Connection

from app.documents.car import DriverCode
from app.documents.fields import stamp
from app.documents.key import KeyDocument, KeyRequest, NewKey
from app.documents.live import Page
from app.errors import RefusalError
from app.service.access.rules import ADMIN, OPERATE, no_charger, require_reach, require_role
from app.service.context import Service
from app.service.paging import paged
from app.store import areas, chargers, keys
from app.store.database import lock_layout
from app.store.keys import Key


def authenticate(service: Service, secret: str | None, admin_secret: str | None) -> Key:
    """Return the key that a secret belongs to, or refuse the request."""
    if not secret:
        raise RefusalError("Authorization", "send a key as `Authorization: Bearer KEY`", "unauthenticated")
    digest = _digest(secret)
    if admin_secret and hmac.compare_digest(digest, _digest(admin_secret)):
        return ADMIN
    with service.database.reading() as connection:
        key = keys.valid(connection, digest)
    if key is None:
        raise RefusalError("Authorization", "the key is unknown or was revoked", "unauthenticated")
    return key


def create_key(service: Service, caller: Key, request: KeyRequest) -> NewKey:
    require_role(caller, OPERATE)
    with service.database.writing() as connection:
        if areas.find(connection, request.area) is None:
            raise RefusalError("area", f"there is no area {request.area!r}")
        require_reach(connection, caller, request.area, "area")
        if request.charger is not None:
            charger = chargers.find(connection, [request.charger]).get(request.charger)
            if charger is None or request.area not in areas.lineage(connection, charger.area):
                raise RefusalError("charger", f"there is no charger {request.charger!r} in {request.area!r}")
        return _issue(connection, Key(uuid4().hex, request.role, request.area, request.charger, service.now_s()))


def create_driver_code(service: Service, caller: Key, charger_id: str, address: str) -> DriverCode:
    """Make a key for whoever parks at a charger, and the QR code that opens their page with it."""
    require_role(caller, OPERATE)
    with service.database.writing() as connection:
        if (area := areas.lock_of_charger(connection, charger_id)) is None:
            raise no_charger(charger_id)
        require_reach(connection, caller, area.id)
        made = _issue(connection, Key(uuid4().hex, "driver", area.id, charger_id, service.now_s()))
    # In the fragment, the key reaches no server's log.
    url = f"{address.rstrip('/')}/dashboard/driver.html#{made['key']}"
    qr = segno.make_qr(url, error="m").svg_data_uri(scale=6, light="#fff")
    return {"id": made["id"], "key": made["key"], "url": url, "qr": qr}


def create_admin_key(service: Service, *, only_first: bool) -> str | None:
    """Create an admin key and return its secret; with `only_first`, return None if one exists already."""
    with service.database.writing() as connection:
        lock_layout(connection)
        if only_first and keys.any_admin(connection):
            return None
        return _issue(connection, Key(uuid4().hex, "admin", created_s=service.now_s()))["key"]


def list_keys(service: Service, caller: Key, cursor: str | None, limit: int) -> Page[KeyDocument]:
    require_role(caller, OPERATE)
    with service.database.reading() as connection:
        return paged(
            lambda after, count: {
                key.id: key_document(key) for key in keys.page(connection, caller.area_id, after, count)
            },
            cursor,
            limit,
        )


def revoke_key(service: Service, caller: Key, key_id: str) -> None:
    require_role(caller, OPERATE)
    with service.database.writing() as connection:
        key = keys.find(connection, key_id)
        if key is None:
            raise RefusalError("key", "there is no key with this id", "missing")
        require_reach(connection, caller, key.area_id)
        keys.revoke(connection, key_id, service.now_s())


def _issue(connection: Connection, key: Key) -> NewKey:
    secret = "vf_" + secrets.token_urlsafe(32)
    if key.role == "charger":  # 20 letters and digits fit the password fields of OCPP 1.6 and 2.0.1
        secret = "vf_" + "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(17))
    keys.add(connection, key, _digest(secret))
    return {**key_document(key), "key": secret}


def _digest(secret: str) -> str:
    # A key is at least 100 random bits, so it needs no salt and no slow hash.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def key_document(key: Key) -> KeyDocument:
    return {
        "id": key.id,
        "role": key.role,
        "area": key.area_id,
        "charger": key.charger_id,
        "created_at": stamp(key.created_s),
        "revoked_at": None if key.revoked_s is None else stamp(key.revoked_s),
    }
