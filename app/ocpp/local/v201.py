"""The calls about transactions, needs and outside limits in OCPP 2.0.1, where a connector is an EVSE."""

from dataclasses import replace
from typing import Any

from app.charging.session import Session
from app.ocpp.local import restarts, transactions
from app.ocpp.local.fields import kwh_of, samples_in, time_in
from app.ocpp.local.readings import measure
from app.ocpp.local.restarts import CAUSES, Cause
from app.ocpp.local.samples import Sample, energy_only, last_register_kwh
from app.ocpp.local.statuses import see_charging_state
from app.ocpp.local.tags import Judgement, answer_to_asking, answer_to_starting, judge
from app.ocpp.local.transactions import Beginning
from app.ocpp.profiles.ceilings import add_ceiling, ceiling_of
from app.ocpp.profiles.held import ask_resend
from app.ocpp.state import Start
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, connector_of, fields, items, number, whole, words

PHASES = {"AC_single_phase": 1, "AC_two_phase": 2, "AC_three_phase": 3}
TOKEN_TYPES = "Central", "eMAID", "ISO14443", "ISO15693", "KeyCode", "Local", "MacAddress"
TRIGGERS = {
    "EVDeparted": Cause.CAR_LEFT,
    "ResetCommand": Cause.REBOOT,
    **dict.fromkeys(("RemoteStop", "Deauthorized"), Cause.BY_SERVER),
    **dict.fromkeys(("StopAuthorized", "UnlockCommand"), Cause.ON_PURPOSE),
}


def tag_in(call: Payload) -> str | None:
    return words(fields(call.get("idToken")).get("idToken"))


def authorize(work: Work, call: Payload) -> Payload:
    return {"idTokenInfo": answer_to_asking(work, tag_in(call))}


def transaction_event(work: Work, call: Payload) -> Payload:
    judgement = judge(work, tag_in(call)) if "idToken" in call else None
    answer = {} if judgement is None else {"idTokenInfo": answer_to_starting(work, judgement)}
    info = fields(call.get("transactionInfo"))
    reference = words(info.get("transactionId"))
    if reference is None or transactions.has_stopped(work, reference):
        return answer
    is_live = call.get("offline") not in (True, "true")
    is_end = call.get("eventType") == "Ended"
    sequence = whole(call.get("seqNo"))
    samples = samples_in(work, call)
    if (session := transactions.find(work, reference)) is None:
        session = _start(work, call, reference, samples, judgement, is_live=is_live)
    elif sequence is not None and sequence <= (session.stated.sequence or -1) and not is_end:
        work.about = session
        return answer
    elif not is_end:
        session = _update(work, session, call, judgement)
    if session is None:
        return answer
    status = words(info.get("chargingState"), 40)
    if is_live and session.is_live and not is_end:
        session = _see_live(work, session, call, status)
        if status == "SuspendedEV" and not samples:
            samples = [Sample(time_in(work, call), power_kw=0.0)]
    else:
        samples = energy_only(samples)
    work.about = session = measure(work, session, samples, sequence=sequence)
    if is_end:
        transactions.stop(work, session, time_in(work, call), last_register_kwh(samples), _cause(call))
    return answer


def charging_needs(work: Work, call: Payload) -> Payload:
    """Take a car's own word for its need and its departure (ISO 15118)."""
    needs = fields(call.get("chargingNeeds"))
    if (session := work.on(connector_of(call.get("evseId")))) is None:
        return {"status": "Rejected"}
    car = fields(needs.get("acChargingParameters") or needs.get("dcChargingParameters"))
    told: dict[str, Any] = {"phases": PHASES.get(words(needs.get("requestedEnergyTransfer")) or "")}
    departs_s = time_in(work, needs, "departureTime")
    if departs_s is not None and departs_s > work.now_s:
        told["departs_at"] = departs_s
    if (kwh := kwh_of(car.get("energyAmount"))) is not None and 0 <= kwh < 1e6:
        told["energy_kwh"] = session.measured.kwh + kwh
    elif (soc := number(car.get("stateOfCharge"))) is not None and 0 <= soc <= 100:
        told["soc"] = soc / 100
        if (kwh := kwh_of(car.get("evEnergyCapacity"))) and 0 < kwh < 1e5:
            told["battery_kwh"] = kwh
    if (most := whole(call.get("maxScheduleTuples"))) and most > 0:
        work.station.most_tuples[session.stated.connector] = most
    work.report("update", session.reference, **told)
    ask_resend(work.state, str(session.stated.connector))
    return {"status": "Accepted"}


def charging_limit(work: Work, call: Payload) -> Payload:
    """Heed a limit that something else, such as a house's energy manager, has put on the charger."""
    schedules = items(call.get("chargingSchedule"))
    source = _source(fields(call.get("chargingLimit")))
    connector = connector_of(call.get("evseId")) or 0
    if schedules:
        work.state.ceilings = [
            each for each in work.state.ceilings if (each.source, each.connector) != (source, connector)
        ]
    for level, schedule in enumerate(schedules[:3]):
        profile = {"chargingSchedule": schedule}
        if ceiling := ceiling_of(source, connector, profile, work.station.charger, work.now_s, work.settings.timezone):
            add_ceiling(work.state, replace(ceiling, stack_level=level), work.now_s)
    return {}


def cleared_charging_limit(work: Work, call: Payload) -> Payload:
    connector = connector_of(call.get("evseId"))
    work.state.ceilings = [
        each for each in work.state.ceilings if each.source != _source(call) or connector not in (None, each.connector)
    ]
    return {}


def _source(limit: Payload) -> str:
    return f"reported by {words(limit.get('chargingLimitSource'), 20)}"


def _start(
    work: Work, call: Payload, reference: str, samples: list[Sample], judgement: Judgement | None, *, is_live: bool
) -> Session | None:
    first = next((each for each in samples if each.register_kwh is not None), None)
    is_first = first is not None and (first.is_begin or call.get("eventType") == "Started")
    beginning = Beginning(
        transaction_id=reference,
        connector=connector_of(fields(call.get("evse")).get("id")) or _free_connector(work),
        tag=tag_in(call),
        is_refused=judgement not in (None, Judgement.ACCEPTED),
        at_s=time_in(work, call),
        register_kwh=first.register_kwh if first and is_first else None,
        may_be_live=is_live,
    )
    return transactions.start(work, beginning)


def _update(work: Work, session: Session, call: Payload, judgement: Judgement | None) -> Session | None:
    """Take in an EVSE that is named late, and a first tag. A later tag is the one that stops the transaction."""
    told: dict[str, Any] = {}
    connector = connector_of(fields(call.get("evse")).get("id"))
    if connector not in (None, session.stated.connector):
        told["connector"] = connector
    start = work.state.starts.get(str(session.stated.connector))
    lacks_tag = session.stated.driver is None or session.stated.is_refused or (start is not None and start.is_awaited)
    if judgement is not None and lacks_tag:
        told |= {"driver": tag_in(call), "is_refused": judgement is not Judgement.ACCEPTED}
        restarts.note_authorised(work, session.stated.connector)
    return work.report("update", session.reference, at=time_in(work, call), **told) if told else session


def _see_live(work: Work, session: Session, call: Payload, status: str | None) -> Session:
    """A transaction that the cable began, and that has no tag, needs a remote start as much as no transaction does."""
    connector = session.stated.connector
    session = transactions.note_running(work, session)
    if plug := connector_of(fields(call.get("evse")).get("connectorId")):
        work.state.plug_in_use[str(connector)] = str(plug)
    if (kind := fields(call.get("idToken")).get("type")) in TOKEN_TYPES:
        work.state.token_types[str(connector)] = kind
    if status is not None and status != "Idle":
        see_charging_state(work, connector, status)
    start_tag = work.station.charger.start_tag
    if status in ("Charging", "SuspendedEV"):
        restarts.note_authorised(work, connector)
    elif call.get("eventType") == "Started" and "idToken" not in call and start_tag is not None:
        restarts.want_start(work, connector, Start(start_tag))
    return session


def _free_connector(work: Work) -> int:
    """Guess the EVSE of a transaction that does not name one yet, without ending another's."""
    taken = {each.stated.connector for each in work.live() if each.stated.transaction == "running"}
    free = [each for each in range(1, work.state.connectors + 1) if each not in taken]
    return next((each for each in free if work.state.status_of(each) == "Occupied"), min(free, default=1))


def _cause(call: Payload) -> Cause:
    info = fields(call.get("transactionInfo"))
    cause = CAUSES.get(words(info.get("stoppedReason")) or "Local", Cause.OTHER)
    if cause not in (Cause.UNSTATED, Cause.OTHER):
        return cause
    if info.get("chargingState") == "Idle":
        return Cause.CAR_LEFT
    return TRIGGERS.get(words(call.get("triggerReason")) or "", cause)
