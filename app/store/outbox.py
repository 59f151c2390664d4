"""The messages that wait for a charger's back office, and the ids that it gave to transactions."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, false, insert, select, update

from app.store.statement import Statement
from app.store.tables import forwarded, outbox, upstreams


class Message(NamedTuple):
    message_id: str
    version: str
    action: str
    payload: str
    transaction_id: str | None = None  # the service's own
    is_set_aside: bool = False
    id: int = 0


class Forwarded(NamedTuple):
    upstream_id: int | None
    stopped_s: int | None


_THEIRS = upstreams.c.charger_id == bindparam("charger")
_COUNT = (
    update(upstreams)
    .where(_THEIRS)
    .values(waiting=upstreams.c.waiting + bindparam("more"), characters=upstreams.c.characters + bindparam("size"))
)
_ADD = Statement(
    insert(outbox).values({name: bindparam(name) for name in ("charger_id", *Message._fields[:-1])}).inline()
)
_SIZE = Statement(select(upstreams.c.waiting, upstreams.c.characters).where(_THEIRS))
_ALL = select(*outbox.c[Message._fields])
_NEXT = Statement(
    _ALL.add_columns(forwarded.c.upstream_id)
    .select_from(
        outbox.join(upstreams).outerjoin(
            forwarded,
            (forwarded.c.charger_id == outbox.c.charger_id) & (forwarded.c.transaction_id == outbox.c.transaction_id),
        )
    )
    .where(outbox.c.charger_id == bindparam("charger"), upstreams.c.holder == bindparam("holder"))
    .where(outbox.c.is_set_aside == false())
    .order_by(outbox.c.id)
    .limit(1)
)
_REMOVE = delete(outbox).where(outbox.c.id == bindparam("row"), outbox.c.message_id == bindparam("message"))
_FORWARDED = Statement(
    select(forwarded.c.upstream_id, forwarded.c.stopped_s).where(
        forwarded.c.charger_id == bindparam("charger"), forwarded.c.transaction_id == bindparam("own")
    )
)


def size(connection: Connection, charger_id: str) -> tuple[int, int] | None:
    """Return the number of messages and their characters; None if the charger has no back office."""
    return next(((row[0], row[1]) for row in _SIZE.read(connection, {"charger": charger_id})), None)


def add(connection: Connection, charger_id: str, message: Message) -> None:
    connection.execute(_COUNT, {"charger": charger_id, "more": 1, "size": len(message.payload)})
    _ADD.write(connection, [{"charger_id": charger_id, **dict(zip(Message._fields[:-1], message, strict=False))}])


def next_for(connection: Connection, charger_id: str, holder: str) -> tuple[Message, int | None] | None:
    """Return the oldest message that is not set aside, with its upstream id; nothing to a former holder."""
    rows = _NEXT.read(connection, {"charger": charger_id, "holder": holder})
    return next(((Message(*row[:-1]), row[-1]) for row in rows), None)


def remove(connection: Connection, charger_id: str, message: Message) -> None:
    if connection.execute(_REMOVE, {"row": message.id, "message": message.message_id}).rowcount:
        connection.execute(_COUNT, {"charger": charger_id, "more": -1, "size": -len(message.payload)})


def set_aside(connection: Connection, charger_id: str, message: Message) -> None:
    row = outbox.c.id == message.id, outbox.c.message_id == message.message_id, outbox.c.is_set_aside == false()
    if connection.execute(update(outbox).where(*row).values(is_set_aside=True)).rowcount:
        connection.execute(
            update(upstreams).where(_THEIRS).values(set_aside=upstreams.c.set_aside + 1), {"charger": charger_id}
        )


def put_back(connection: Connection, charger_id: str) -> None:
    """Give the messages that were set aside their old places."""
    has_some = update(upstreams).where(upstreams.c.charger_id == charger_id, upstreams.c.set_aside > 0)
    if connection.execute(has_some.values(set_aside=0)).rowcount:
        theirs = update(outbox).where(outbox.c.charger_id == charger_id, outbox.c.is_set_aside)
        connection.execute(theirs.values(is_set_aside=False))


def page(connection: Connection, charger_id: str, after: int, limit: int) -> list[Message]:
    query = _ALL.where(outbox.c.charger_id == charger_id, outbox.c.id > after).order_by(outbox.c.id).limit(limit)
    return [Message(*row) for row in connection.execute(query)]


def clear(connection: Connection, charger_id: str) -> None:
    emptied = update(upstreams).where(upstreams.c.charger_id == charger_id)
    connection.execute(emptied.values(waiting=0, characters=0, set_aside=0))
    connection.execute(delete(outbox).where(outbox.c.charger_id == charger_id))


def transaction(connection: Connection, charger_id: str, own_id: str) -> Forwarded | None:
    return next((Forwarded(*row) for row in _FORWARDED.read(connection, {"charger": charger_id, "own": own_id})), None)


def add_transaction(connection: Connection, charger_id: str, own_id: str) -> None:
    connection.execute(insert(forwarded), {"charger_id": charger_id, "transaction_id": own_id})


def change_transaction(connection: Connection, charger_id: str, own_id: str, **columns: int | None) -> None:
    row = forwarded.c.charger_id == charger_id, forwarded.c.transaction_id == own_id
    connection.execute(update(forwarded).where(*row).values(**columns))


def own_id(connection: Connection, charger_id: str, upstream_id: int) -> str | None:
    """Return the service's id for one of the back office's. One that runs goes before an old one with that number."""
    query = select(forwarded.c.transaction_id).where(
        forwarded.c.charger_id == charger_id, forwarded.c.upstream_id == upstream_id
    )
    found: str | None = connection.scalar(query.order_by(forwarded.c.stopped_s.is_not(None)).limit(1))
    return found
