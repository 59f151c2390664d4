"""The calls about transactions in OCPP 1.6."""

import zlib

from app.charging.register import CORRECTION_KWH, MARGIN
from app.charging.session import Session
from app.ocpp.habits import Habit
from app.ocpp.local import transactions
from app.ocpp.local.fields import kwh_of, samples_in, time_in
from app.ocpp.local.readings import LIVE_S, age_s, is_before_plug_in, measure
from app.ocpp.local.restarts import CAUSES, Cause
from app.ocpp.local.samples import Sample, energy_only, last_register_kwh
from app.ocpp.local.tags import Judgement, answer_to_asking, answer_to_starting, judge
from app.ocpp.local.transactions import Beginning
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, connector_of, number, whole, words, write_frame

MOST_ID = 2**31 - 1


def authorize(work: Work, call: Payload) -> Payload:
    return {"idTagInfo": answer_to_asking(work, words(call.get("idTag")))}


def start_transaction(work: Work, call: Payload) -> Payload:
    """The id is made from the call, so that a call that is sent again gets the same one."""
    connector = connector_of(call.get("connectorId")) or 1
    tag = words(call.get("idTag"))
    at_s = time_in(work, call)
    mark = write_frame(work.station.id, connector, tag, words(call.get("timestamp")), number(call.get("meterStart")))
    transaction_id = zlib.crc32(mark.encode()) % MOST_ID + 1
    while at_s is None and _has_ended(work, transaction_id):  # without a time, only a live one can be a repeat
        transaction_id = transaction_id % MOST_ID + 1
    judgement = judge(work, tag)
    work.about = transactions.find(work, transaction_id)
    if work.about is None and not transactions.has_stopped(work, transaction_id):
        is_refused = judgement is not Judgement.ACCEPTED
        beginning = Beginning(transaction_id, connector, tag, is_refused, at_s, kwh_of(call.get("meterStart")))
        work.about = transactions.start(work, beginning)
    return {"transactionId": transaction_id, "idTagInfo": answer_to_starting(work, judgement)}


def meter_values(work: Work, call: Payload) -> Payload:
    """Readings that name no transaction, or one that we do not know, are of the connector's car while they are live."""
    given = whole(call.get("transactionId")) or None
    connector = connector_of(call.get("evseId", call.get("connectorId")))
    samples = samples_in(work, call)
    session = transactions.find(work, given) if given is not None else None
    if session is None and not transactions.has_stopped(work, given):
        session = _by_connector(work, connector, given, samples)
    if session is None:
        return {}
    if given is not None and session.is_live and samples and age_s(work, session, samples[-1].at_s) < LIVE_S:
        session = transactions.note_running(work, session)
    work.about = measure(work, session, samples)
    return {}


def stop_transaction(work: Work, call: Payload) -> Payload:
    given = whole(call.get("transactionId"))
    at_s = time_in(work, call)
    samples = energy_only(samples_in(work, call, "transactionData"))
    register_kwh = kwh_of(call.get("meterStop"))
    if not register_kwh and (sampled_kwh := last_register_kwh(samples)) is not None:
        register_kwh = sampled_kwh
    session = transactions.find(work, given)
    if session is None and not transactions.has_stopped(work, given):
        session = _by_own_id(work, given) or _by_register(work, register_kwh, at_s)
    if session is not None:
        work.about = session = measure(work, session, samples)
        transactions.stop(work, session, at_s, register_kwh, _cause(work, call))
    return {}


def _has_ended(work: Work, transaction_id: int) -> bool:
    session = transactions.find(work, transaction_id)
    return transactions.has_stopped(work, transaction_id) or (session is not None and not session.is_live)


def _by_connector(work: Work, connector: int | None, given: int | None, samples: list[Sample]) -> Session | None:
    session = work.on(connector)
    if session is None:
        is_live = bool(samples) and work.now_s - (samples[-1].at_s or work.now_s) < LIVE_S
        connector = connector or (1 if work.state.connectors == 1 and given is not None else None)
        is_free = connector is None or work.state.status_of(connector) in ("Available", "Finishing")
        if connector is None or is_free or not (is_live and samples[-1].shows_draw):
            return None
        session = transactions.adopt(work, connector, was_seen_to_begin=given is None)
    if session is None or given is None:
        return session
    if not samples or _is_before(work, session, samples[-1].at_s):
        return None
    work.state.own_ids[str(session.stated.connector)] = str(given)
    if session.stated.transaction_id is not None:
        work.state.learn(Habit.OWN_TRANSACTION_IDS)
    return session


def _by_own_id(work: Work, given: int | None) -> Session | None:
    theirs = [
        each
        for each in transactions.without_a_stop(work)
        if work.state.own_ids.get(str(each.stated.connector)) == str(given)
    ]
    return theirs[0] if len(theirs) == 1 else None


def _by_register(work: Work, register_kwh: float | None, at_s: float | None) -> Session | None:
    """Find the one session whose register can have come to this by now."""

    def fits(session: Session) -> bool:
        if register_kwh is None or session.stated.register_start is None or _is_before(work, session, at_s):
            return False
        rise_kwh = register_kwh - session.stated.register_start - (session.measured.reading or 0)
        hours = (work.now_s - max(session.measured.reading_s, session.plugged_in_s or 0)) / 3600
        return -CORRECTION_KWH <= rise_kwh <= MARGIN * work.station.charger.max_power_kw * hours + CORRECTION_KWH

    fitting = [each for each in transactions.without_a_stop(work) if fits(each)]
    return fitting[0] if len(fitting) == 1 else None


def _is_before(work: Work, session: Session, at_s: float | None) -> bool:
    """Whether a message is from before a session whose start we saw."""
    return session.stated.transaction != "unseen" and is_before_plug_in(work, session, at_s)


def _cause(work: Work, call: Payload) -> Cause:
    """`Local`, which is also what no reason means, is on purpose only where a card was shown."""
    reason = words(call.get("reason")) or "Local"
    by_card = words(call.get("idTag")) not in (None, work.station.charger.start_tag)
    return Cause.ON_PURPOSE if reason == "Local" and by_card else CAUSES.get(reason, Cause.OTHER)
