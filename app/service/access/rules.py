"""Access rules: a key has a role, and reaches one area and those beneath it."""

from sqlalchemy import Connection

from app.documents.key import Role
from app.errors import RefusalError
from app.store import areas, chargers
from app.store.areas import Area
from app.store.keys import Key

ADMIN = Key("admin", "admin")

OPERATE: tuple[Role, ...] = ("admin", "operator")
VIEW: tuple[Role, ...] = (*OPERATE, "viewer")
REPORT: tuple[Role, ...] = (*OPERATE, "charger")
POLL: tuple[Role, ...] = (*VIEW, "charger")


def require_role(key: Key, roles: tuple[Role, ...]) -> None:
    if key.role not in roles:
        raise RefusalError("Authorization", f"a {key.role} key cannot do this; use {' or '.join(roles)}", "forbidden")


def require_reach(connection: Connection, key: Key, area_id: str | None, field: str = "Authorization") -> None:
    """Refuse a key that does not reach the area. Only an admin reaches what belongs to no area."""
    if key.role == "admin" or (area_id is not None and key.area_id == area_id):
        return
    if area_id is not None and key.area_id in areas.lineage(connection, area_id):
        return
    message = f"this key reaches only the area {key.area_id!r} and those beneath it"
    if _has_moved(connection, key):
        made = "code" if key.role == "driver" else "key"
        message = (
            f"the charger has been moved to another area since this {made} was made; ask its operator for a new one"
        )
    raise RefusalError(field, message, "forbidden")


def _has_moved(connection: Connection, key: Key) -> bool:
    """Whether the one charger that a key is for has left the key's area."""
    found = chargers.find(connection, [key.charger_id]) if key.charger_id is not None else {}
    return any(key.area_id not in areas.lineage(connection, charger.area) for charger in found.values())


def require_charger(key: Key, charger_id: str) -> None:
    """Refuse a key that is confined to another charger."""
    if key.charger_id not in (None, charger_id):
        raise RefusalError("Authorization", f"this key is for the charger {key.charger_id!r} alone", "forbidden")


def reach_area(connection: Connection, key: Key, roles: tuple[Role, ...], area_id: str, *, lock: bool = False) -> Area:
    """Return the area, after checking that it exists and that the key has the role and the reach for it."""
    require_role(key, roles)
    area = areas.lock(connection, area_id) if lock else areas.find(connection, area_id)
    if area is None:
        raise RefusalError("area", f"there is no area {area_id!r}; create it with PUT /v1/areas/{{id}}", "missing")
    require_reach(connection, key, area_id)
    return area


def no_charger(charger_id: str) -> RefusalError:
    message = f"there is no charger {charger_id!r}; create it with PUT /v1/chargers/{{id}}"
    return RefusalError("charger", message, "missing")
