"""A charger's back office: who may name it, and that nothing which it has yet to get is lost."""

from urllib.parse import urlsplit

from sqlalchemy import Connection

from app.documents.area import Upstream
from app.documents.link import UpstreamState
from app.errors import RefusalError
from app.store import outbox, upstreams
from app.store.keys import Key

# Of one charger's outbox. Two connectors that report each minute send 90,000 messages in a month.
MOST_MESSAGES, MOST_CHARACTERS = 2_000_000, 2 * 10**9
WARNING_SHARE = 0.1


def set_upstream(connection: Connection, key: Key, charger_id: str, old: Upstream | None, new: Upstream | None) -> bool:
    """Store a change of a charger's back office, and return whether there is one."""
    if new == old:
        return False
    if key.role != "admin":
        raise RefusalError("upstream", "only the admin key may set, change or remove it", "forbidden")
    if new is None:
        require_delivered(connection, charger_id, "upstream")
        upstreams.remove(connection, charger_id)
        return True
    if old is None:
        upstreams.add(connection, charger_id)
    elif new.password is None and urlsplit(new.url)[:2] == urlsplit(old.url)[:2]:
        return True
    upstreams.set_password(connection, charger_id, new.password)  # a stored one never goes to another host
    return True


def require_delivered(connection: Connection, charger_id: str, field: str) -> None:
    waiting, _ = outbox.size(connection, charger_id) or (0, 0)
    if waiting:
        how = "wait for that, or have the admin give them up with DELETE /v1/chargers/{id}/outbox"
        raise RefusalError(field, f"the back office has yet to get {waiting:,} messages; {how}", "conflict")


def fullness(waiting: int, characters: int) -> float:
    """Return the share of an outbox's bound that is used."""
    return max(waiting / MOST_MESSAGES, characters / MOST_CHARACTERS)


def upstream_state(status: upstreams.Status) -> UpstreamState:
    errors = [status.error] if status.error else []
    if status.set_aside:
        errors.append(f"It answers with errors, so {status.set_aside:,} of the messages are set aside.")
    if (share := fullness(status.waiting, status.characters)) >= 1:
        errors.append("The outbox is full, so only starts and stops are kept.")
    elif share >= WARNING_SHARE:
        errors.append(f"The outbox is {share:.0%} full.")
    return {
        "status": "connected" if status.is_connected else "disconnected",
        "waiting": status.waiting,
        "error": " ".join(errors) or None,
    }
