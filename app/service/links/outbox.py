"""Reading what a charger's back office has yet to get, and giving it up."""

import json

from app.documents.link import WaitingMessage
from app.documents.live import Page
from app.service.access.rules import no_charger, require_role
from app.service.context import Service
from app.service.paging import paged_by_number
from app.service.sites.chargers import read_charger
from app.store import areas, outbox
from app.store.keys import Key


def list_waiting(service: Service, key: Key, charger_id: str, cursor: str | None, limit: int) -> Page[WaitingMessage]:
    require_role(key, ("admin",))
    read_charger(service, key, charger_id)
    with service.database.reading() as connection:

        def fetch(after: int | None, count: int) -> dict[int, WaitingMessage]:
            return {each.id: _document(each) for each in outbox.page(connection, charger_id, after or 0, count)}

        return paged_by_number(fetch, cursor, limit)


def give_up(service: Service, key: Key, charger_id: str) -> None:
    require_role(key, ("admin",))
    with service.database.writing() as connection:
        if areas.lock_of_charger(connection, charger_id) is None:
            raise no_charger(charger_id)
        outbox.clear(connection, charger_id)


def _document(message: outbox.Message) -> WaitingMessage:
    text = json.dumps(json.loads(message.payload), ensure_ascii=False)
    payload = json.loads(text.encode(errors="replace"), parse_constant=str)  # not all that chargers send is JSON
    return {"action": message.action, "payload": payload, "is_set_aside": bool(message.is_set_aside)}
