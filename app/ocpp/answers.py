"""Answering one call of a charger: locally and at once, except where its back office must have a say."""

import logging
from functools import partial
from typing import NamedTuple
from uuid import uuid4

from anyio import to_thread

from app.documents.fields import stamp
from app.ocpp.local.inbound import HANDLERS
from app.ocpp.proxy import verdicts
from app.ocpp.proxy.courier import Courier
from app.ocpp.proxy.queueing import OutboxFullError, queue
from app.ocpp.station import Change, FencedError, Station, Work
from app.ocpp.transport.frames import Payload
from app.ocpp.transport.peer import FAILED, NOT_IMPLEMENTED, Reply
from app.store.database import DATABASE_AWAY

log = logging.getLogger(__name__)

ASKED_UPSTREAM = "Authorize", "DataTransfer"  # beside the calls that the service does not know


class Stored(NamedTuple):
    answer: Payload
    is_queued: bool
    is_held: bool  # its car gets nothing, unless the back office says otherwise


async def answer_call(station: Station, change: Change, courier: Courier | None, action: str, call: Payload) -> Reply:
    try:
        return await _answer(station, change, courier, action, call)
    except FencedError:
        raise
    except Exception as error:  # the charger sends a transaction's message again
        is_foreseen = isinstance(error, (OutboxFullError, *DATABASE_AWAY))
        log.log(logging.WARNING if is_foreseen else logging.ERROR, "an OCPP call failed", exc_info=error)
        return FAILED


async def _answer(station: Station, change: Change, courier: Courier | None, action: str, call: Payload) -> Reply:
    if action == "Heartbeat":
        return Reply({"currentTime": stamp(await to_thread.run_sync(station.service.now_s))})
    is_known = action in HANDLERS[station.version]
    if courier is not None and (action in ASKED_UPSTREAM or not is_known):
        reply = await courier.ask(action, call, partial(_keep_verdict, change, action, call))
        if reply is not None and (action != "Authorize" or "status" in verdicts.info_in(reply.payload)):
            return reply
    if not is_known:
        return NOT_IMPLEMENTED
    message_id = uuid4().hex
    stored: Stored = await change(partial(_store, action, call, message_id))
    if courier is None:
        return Reply(stored.answer)
    if action == "BootNotification":
        courier.owe(action)
    if stored.is_queued and stored.is_held and verdicts.info_in(stored.answer):
        said = await courier.answer_to(message_id) or {}
        return Reply(stored.answer | {name: said[name] for name in verdicts.INFO_FIELDS if name in said})
    if stored.is_queued:
        courier.wake()
    return Reply(stored.answer)


def _store(action: str, call: Payload, message_id: str, work: Work) -> Stored:
    answer = HANDLERS[work.station.version][action](work, call)
    is_held = work.about is not None and work.about.stated.is_refused
    return Stored(answer, queue(work, action, call, answer, message_id), is_held)


async def _keep_verdict(change: Change, action: str, call: Payload, reply: Reply) -> None:
    said = verdicts.tag_in(call), verdicts.info_in(reply.payload)
    if action == "Authorize":
        await change(lambda work: verdicts.remember(work.connection, work.area(), work.station.id, [said], work.now_s))
