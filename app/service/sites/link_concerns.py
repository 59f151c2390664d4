"""What needs attention on an area's OCPP links: chargers, their back offices, and the tags that were refused."""

from typing import Any

from sqlalchemy import Connection

from app.documents.fields import stamp
from app.documents.history import Concern
from app.service.sites.upstream import upstream_state
from app.store import chargers, links, refusals, tags, upstreams
from app.store.areas import Area

REFUSED_TAG_S = 12 * 3600  # a tag that is refused in the evening is still shown in the morning


def problems_of(state: dict[str, Any], now_s: int) -> list[tuple[str, int | None]]:
    """Return each problem and alarm in a link's stored state, with its time if that is known."""
    alarms = [(text, at_s) for text, at_s, until_s in state.get("alarms", {}).values() if now_s < until_s]
    return [*alarms, *((text, None) for text in state.get("problems", {}).values())]


def link_concerns(connection: Connection, area: Area, now_s: int, wall_s: float) -> list[Concern]:
    found = []
    for link, state in links.with_states(connection, area.id):
        problems = problems_of(state, now_s)
        if link.is_up(wall_s):
            statuses = state.get("statuses", {}).items()
            faults = [(number, error or status) for number, (status, error) in statuses if error or status == "Faulted"]
            problems += [(f"Connector {number} reports {fault}.", None) for number, fault in faults]
            problems += [(text, None) for text in _faulted_plugs(state) if not faults]
        else:
            alarms = [problem for problem in problems if problem[1] is not None]
            refusal = refusals.find(connection, link.charger_id)
            why = "" if refusal is None else f" It was turned away: {refusal.reason}"
            problems = [(f"The charger is not connected.{why}", link.seen_s), *alarms]
        if problems:
            message = " ".join(text for text, _ in problems)
            found.append(_about(area, link.charger_id, message, problems[0][1]))
    return found


def upstream_concerns(connection: Connection, area: Area, wall_s: float) -> list[Concern]:
    found = []
    for charger_id, status in sorted(upstreams.statuses(connection, wall_s, area_id=area.id).items()):
        if error := upstream_state(status)["error"]:
            found.append(_about(area, charger_id, f"Its back office has {status.waiting:,} messages waiting. {error}"))
    return found


def tag_concerns(connection: Connection, area: Area, now_s: int) -> list[Concern]:
    found: list[Concern] = []
    refused = tags.refused_since(connection, area.id, now_s - REFUSED_TAG_S)
    theirs = chargers.find(connection, {each.charger_id for each in refused}) if refused else {}
    for verdict in refused:
        charger = theirs.get(verdict.charger_id)
        if verdict.is_upstreams:
            message = f"The tag {verdict.tag} was refused by the back office."
        elif charger is not None and charger.upstream is not None:
            message = f"The tag {verdict.tag} is new here, and the back office could not be asked about it."
        elif not area.settings.accepts(verdict.tag, None):
            message = f"The tag {verdict.tag} was refused, since it is not among the area's tags."
        else:
            continue
        found.append(_about(area, verdict.charger_id, message, verdict.at_s) | {"kind": "car"})
    return found


def _faulted_plugs(state: dict[str, Any]) -> list[str]:
    return [
        f"Plug {plug} of connector {evse} reports Faulted."
        for evse, plugs in state.get("plugs", {}).items()
        for plug, status in plugs.items()
        if status == "Faulted"
    ]


def _about(area: Area, charger_id: str, message: str, since_s: int | None = None) -> Concern:
    since = None if since_s is None else stamp(since_s)
    return {"kind": "charger", "area": area.id, "subject": charger_id, "message": message, "since": since}
