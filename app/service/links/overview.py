"""An operator's view of chargers' links, and asking one for a remote start."""

from typing import Any
from urllib.parse import quote

from pydantic_core import from_json

from app.documents.fields import stamp
from app.documents.link import LinkDocument, RemoteStart
from app.documents.live import Page
from app.errors import RefusalError
from app.service.access.rules import OPERATE, VIEW, reach_area, require_role
from app.service.context import Service
from app.service.paging import paged
from app.service.sites.chargers import read_charger
from app.store import chargers, links
from app.store.keys import Key
from app.store.links import Link


def read_link(service: Service, key: Key, charger_id: str) -> LinkDocument:
    require_role(key, VIEW)
    read_charger(service, key, charger_id)
    with service.database.reading() as connection:
        return _document(service, charger_id, links.details(connection, [charger_id]).get(charger_id))


def list_links(service: Service, key: Key, area_id: str, cursor: str | None, limit: int) -> Page[LinkDocument]:
    with service.database.reading() as connection:
        reach_area(connection, key, VIEW, area_id)

        def fetch(after: str, count: int) -> dict[str, LinkDocument]:
            found = links.details(connection, names := list(chargers.page(connection, area_id, after, count)))
            return {name: {**_document(service, name, found.get(name)), "frames": []} for name in names}

        return paged(fetch, cursor, limit)


def request_start(service: Service, key: Key, charger_id: str, start: RemoteStart) -> None:
    """Leave a remote start for the process that holds the charger's socket."""
    require_role(key, OPERATE)
    if read_link(service, key, charger_id)["status"] != "connected":
        raise RefusalError("charger", "is not connected over OCPP", "conflict")
    charger = read_charger(service, key, charger_id)
    with service.database.writing() as connection:
        if not reach_area(connection, key, OPERATE, charger.area).settings.accepts(start.driver, charger.start_tag):
            raise RefusalError("driver", "is not among the area's tags, so its transaction would be refused")
        links.change(connection, charger_id, remote_start=start.model_dump_json())


def _document(service: Service, charger_id: str, found: tuple[Link, dict[str, Any]] | None) -> LinkDocument:
    link, texts = found or (Link(charger_id), {"state": "{}", "frames": "[]"})
    state, is_up = from_json(texts["state"]), link.connection_id is not None and link.lease_s > service.wall_clock()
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
        "problems": list(state.get("problems", {}).values()),
        "safe_current_a": link.share_a,
        "last_profile": state.get("last_profile"),
        "frames": from_json(texts["frames"]),
    }
