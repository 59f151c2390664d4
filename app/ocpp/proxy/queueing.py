"""Putting a charger's messages into the outbox, in the commit that stores what they mean. Each goes in once."""

import json
import zlib
from uuid import uuid4

from app.charging.session import Session
from app.documents.fields import stamp
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, fields, whole, words
from app.service.links.secrets import payload_without_secrets
from app.service.sites.upstream import fullness
from app.store import outbox

# Those that steering alone concerns, that are worthless later, or that the courier sends in its own time.
NOT_QUEUED = {"BootNotification", "Authorize", "DataTransfer", "NotifyEVChargingNeeds", "NotifyEVChargingSchedule"}
REPEATED = "MeterValues", "StopTransaction", "TransactionEvent"  # by a charger that missed the answer
KEPT_CHECKSUMS = 16
BEYOND_THE_BOUND = 1.1  # up to which starts and stops are still taken


class OutboxFullError(Exception):
    """The charger is answered with an error, so that it keeps the message."""


def queue(work: Work, action: str, call: Payload, answer: Payload, message_id: str) -> bool:
    """Queue a call that has been answered so, and return whether it was."""
    station = work.station
    if station.charger.upstream is None or action in NOT_QUEUED:
        return False
    if (size := outbox.size(work.connection, station.id)) is None:
        return False
    is_start = action == "StartTransaction" or call.get("eventType") == "Started"
    is_stop = action == "StopTransaction" or call.get("eventType") == "Ended"
    if fullness(*size) >= BEYOND_THE_BOUND and (is_start or is_stop):
        raise OutboxFullError
    text = json.dumps(payload_without_secrets(call) if action == "NotifyReport" else call, separators=(",", ":"))
    if (fullness(*size) >= 1 and not (is_start or is_stop)) or _is_repeat(work, action, text):
        return False
    own_id = _transaction_of(work, action, call, answer)
    known = None if own_id is None else outbox.transaction(work.connection, station.id, own_id)
    if known is not None and (is_start or (is_stop and known.stopped_s is not None)):
        return False
    if own_id is not None and known is None and not _begin(work, own_id, is_start=is_start):
        own_id = None  # it began before the back office was behind us, and so has that one's id already
    if own_id is not None and is_stop:
        outbox.change_transaction(work.connection, station.id, own_id, stopped_s=work.now_s)
    if work.superseded is not None and action == "StartTransaction":
        _stop_for(work, work.superseded)
    outbox.add(work.connection, station.id, outbox.Message(message_id, station.version, action, text, own_id))
    return True


def _is_repeat(work: Work, action: str, text: str) -> bool:
    if action not in REPEATED:
        return False
    checksum = zlib.crc32(text.encode())
    earlier = work.state.queued
    work.state.queued = [*earlier[1 - KEPT_CHECKSUMS :], checksum]
    return checksum in earlier


def _transaction_of(work: Work, action: str, call: Payload, answer: Payload) -> str | None:
    """Return the id under which the service knows a message's transaction."""
    if action == "TransactionEvent":
        return words(fields(call.get("transactionInfo")).get("transactionId"))
    if action == "StartTransaction":
        return str(answer["transactionId"])
    if action not in ("MeterValues", "StopTransaction") or (given := whole(call.get("transactionId"))) is None:
        return None
    ours = None if work.about is None else work.about.stated.transaction_id
    return str(given if ours is None else ours)


def _begin(work: Work, own_id: str, *, is_start: bool) -> bool:
    """Note a transaction as forwarded, unless its id is not ours to translate.

    One that began with us before its charger had a back office gets a start, made from its session.
    """
    session = work.about
    is_ours = session is not None and str(session.stated.transaction_id) == own_id
    if work.station.version == "1.6" and not (is_start or is_ours):
        return False
    outbox.add_transaction(work.connection, work.station.id, own_id)
    if work.station.version == "1.6" and session is not None and not is_start:
        start = {
            "connectorId": session.stated.connector,
            "idTag": (session.stated.driver or "")[:20],
            "meterStart": _register_wh(session, 0),
            "timestamp": stamp(session.plugged_in_s or 0),
        }
        _add_own(work, "StartTransaction", start, own_id)
    return True


def _stop_for(work: Work, session: Session) -> None:
    """Close a transaction that its charger has forgotten at its last reading, so that it can be billed."""
    own_id = str(session.stated.transaction_id)
    known = outbox.transaction(work.connection, work.station.id, own_id)
    if known is not None and known.stopped_s is None:
        measured = session.measured
        at_s = max(measured.reading_s, session.plugged_in_s or 0)
        stop = {"meterStop": _register_wh(session, measured.reading or 0), "timestamp": stamp(at_s), "reason": "Other"}
        _add_own(work, "StopTransaction", stop, own_id)
        outbox.change_transaction(work.connection, work.station.id, own_id, stopped_s=work.now_s)


def _register_wh(session: Session, since_start_kwh: float) -> int:
    return round(1000 * max((session.stated.register_start or 0) + since_start_kwh, 0))


def _add_own(work: Work, action: str, payload: Payload, own_id: str) -> None:
    message = outbox.Message(uuid4().hex, "1.6", action, json.dumps(payload), own_id)
    outbox.add(work.connection, work.station.id, message)
