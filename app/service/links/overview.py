"""An operator's view of chargers' links."""

from typing import Any
from urllib.parse import quote

from pydantic_core import from_json
from sqlalchemy import Connection

from app.documents.fields import stamp
from app.documents.link import LinkDocument
from app.documents.live import Page
from app.service.access.rules import VIEW, reach_area, require_role
from app.service.context import Service
from app.service.paging import paged
from app.service.sites.chargers import read_charger
from app.service.sites.link_concerns import problems_of
from app.service.sites.upstream import upstream_state
from app.store import chargers, links, upstreams
from app.store.keys import Key
from app.store.links import Link


def read_link(service: Service, key: Key, charger_id: str) -> LinkDocument:
    require_role(key, VIEW)
    read_charger(service, key, charger_id)
    with service.database.reading() as connection:
        return _documents(service, connection, [charger_id])[charger_id]


def list_links(service: Service, key: Key, area_id: str, cursor: str | None, limit: int) -> Page[LinkDocument]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)

        def fetch(after: str, count: int) -> dict[str, LinkDocument]:
            found = _documents(service, connection, list(chargers.page(connection, area_id, after, count)))
            return {name: {**link, "frames": []} for name, link in found.items()}

        return paged(fetch, cursor, limit)


def _documents(service: Service, connection: Connection, ids: list[str]) -> dict[str, LinkDocument]:
    found = links.details(connection, ids)
    offices = upstreams.statuses(connection, service.wall_clock(), ids=ids)
    return {name: _document(service, name, found.get(name), offices.get(name)) for name in ids}


def _document(
    service: Service, charger_id: str, found: tuple[Link, dict[str, Any]] | None, office: upstreams.Status | None
) -> LinkDocument:
    link, texts = found or (Link(charger_id), {"state": "{}", "frames": "[]"})
    state = from_json(texts["state"])
    is_up = link.is_up(service.wall_clock())
    return {
        "charger": charger_id,
        "path": f"/ocpp/{quote(charger_id, safe='')}",
        "status": "connected" if is_up else "disconnected" if found else "never_connected",
        "protocol": state.get("protocol"),
        "last_seen_at": stamp(link.seen_s) if found else None,
        "vendor": state.get("vendor"),
        "model": state.get("model"),
        "firmware": state.get("firmware"),
        "connectors": [
            {"connector": int(number), "status": status, "error": error}
            for number, (status, error) in sorted(state.get("statuses", {}).items(), key=lambda each: int(each[0]))
        ],
        "problems": [message for message, _ in problems_of(state, service.now_s())],
        "habits": sorted(state.get("habits", ())),
        "upstream": None if office is None else upstream_state(office),
        "safe_current_a": link.share_a,
        "last_profile": state.get("last_profile"),
        "frames": from_json(texts["frames"]),
    }
