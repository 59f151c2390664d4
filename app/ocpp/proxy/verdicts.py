"""What a back office says of tags: it holds for their sessions, and is remembered for when the back office is away."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.ocpp.station import link_event
from app.ocpp.transport.frames import Payload, fields, instant, words
from app.scheduling.domain.schedules import NEVER
from app.service.access.rules import ADMIN
from app.service.context import Service
from app.service.sessions.events import record_in
from app.store import sessions, tags
from app.store.areas import Area

INFO_FIELDS = "idTagInfo", "idTokenInfo"
OF_THE_MOMENT = "ConcurrentTx", "NotAtThisTime", "NotAtThisLocation", "NotAllowedTypeEVSE"  # and not of the tag


def tag_in(payload: Payload) -> str | None:
    return words(payload.get("idTag")) or words(fields(payload.get("idToken")).get("idToken"))


def info_in(payload: Payload) -> Payload:
    return next((fields(payload[name]) for name in INFO_FIELDS if name in payload), {})


def remember(
    connection: Connection, area: Area, charger_id: str, said: Sequence[tuple[str | None, Payload]], now_s: int
) -> None:
    """Keep the verdicts on these tags."""
    verdicts = []
    for tag, info in said:
        if tag is not None and "status" in info and info["status"] not in OF_THE_MOMENT:
            expires_s = instant(
                info.get("expiryDate") or info.get("cacheExpiryDateTime"), now_s, area.settings.timezone
            )
            # An expiry that has passed only says that chargers are to ask each time.
            until_s = NEVER if expires_s is None or expires_s <= now_s + 3600 else int(expires_s)
            verdicts.append(tags.Verdict(tag, charger_id, now_s, until_s if info["status"] == "Accepted" else 0, True))
    tags.save(connection, area.id, verdicts)


def apply(
    service: Service, connection: Connection, area: Area, charger_id: str, own_id: str, call: Payload, answer: Payload
) -> None:
    """Refuse or admit a transaction's session, by the back office's answer to one of its messages."""
    tag = tag_in(call)
    info = info_in(answer) or {"status": "Accepted"}
    for session in sessions.live_on(connection, charger_id):
        is_its_tag = tag is None or session.stated.driver is None or tag.upper() == session.stated.driver.upper()
        is_refused = info.get("status") != "Accepted"
        if str(session.stated.transaction_id) == own_id[:36] and is_its_tag and is_refused != session.stated.is_refused:
            event = link_event("update", session.reference, is_refused=is_refused)
            record_in(service, connection, ADMIN, area, [(charger_id, event)])
    remember(connection, area, charger_id, [(tag, info)], service.now_s())
