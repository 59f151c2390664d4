"""A back office's calls. Most reach the charger as they are; none may steer it, or take it away from the service."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

from app.charging.session import Session
from app.ocpp.local.commands import stop_remotely
from app.ocpp.local.commissioning import MEASURANDS, SAMPLING, finer_interval, with_measurands
from app.ocpp.local.configuration import key_in, key_of
from app.ocpp.profiles.ceilings import UPSTREAM, add_ceiling, ceiling_of
from app.ocpp.proxy import verdicts
from app.ocpp.state import Ceiling
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.frames import Payload, connector_of, fields, items, whole, words
from app.ocpp.transport.peer import FAILED, Reply
from app.scheduling.domain.schedules import NEVER
from app.service.links.secrets import payload_without_secrets
from app.store import outbox

ACCEPTED, REJECTED = Reply({"status": "Accepted"}), Reply({"status": "Rejected"})
STARTS_S = 600  # within which a remote start leads to a transaction, if it does
# Its address, its login, and whether it obeys profiles. Vendors have their own names for the first two.
OURS_ALONE = re.compile(
    r"authorizationkey|password|securityprofile|securityctrlr|network|smartcharging|identity|endpoint"
    r"|ur[il]$|backend|backoffice|centralsystem|csms|server|host|charge(box|point)id",
    re.I,
)


class Orders:
    """`relay` makes a call to the charger."""

    def __init__(
        self, station: Station, relay: Callable[[str, Payload], Awaitable[Reply | None]], change: Change
    ) -> None:
        self._station = station
        self._relay = relay
        self._change = change

    async def answer(self, action: str, call: Payload) -> Reply:
        match action:
            case "SetChargingProfile":
                connector = connector_of(call.get("evseId", call.get("connectorId"))) or 0
                profile = fields(call.get("csChargingProfiles") or call.get("chargingProfile"))
                return ACCEPTED if await self._change(partial(_add_profile, connector, profile, False)) else REJECTED
            case "ClearChargingProfile":
                return ACCEPTED if await self._change(partial(_clear_profiles, call)) else Reply({"status": "Unknown"})
            case "RemoteStartTransaction" | "RequestStartTransaction":
                return await self._start(action, call)
            case "RemoteStopTransaction" | "RequestStopTransaction":
                return await self._stop(action, call)
            case "ChangeConfiguration":
                value = self._fitting(words(call.get("key")) or "", call.get("value"))
                return REJECTED if value is None else await self._pass(action, call | {"value": value})
            case "SetVariables":
                return await self._set_variables(call)
            case "GetConfiguration" | "GetVariables":
                reply = await self._pass(action, call)
                return reply._replace(payload=payload_without_secrets(reply.payload))  # its address may hold its key
            case "SendLocalList":
                await self._change(partial(_remember_list, call))
            case "SetNetworkProfile" | "CertificateSigned":
                return REJECTED
            case "DeleteCertificate":  # it may be the one that the charger trusts the service by
                return Reply({"status": "Failed"})
        return await self._pass(action, call)

    async def _pass(self, action: str, call: Payload) -> Reply:
        return await self._relay(action, call) or FAILED

    async def _result(self, action: str, call: Payload) -> Payload | None:
        reply = await self._relay(action, call)
        return None if reply is None else reply.as_result()

    async def _start(self, action: str, call: Payload) -> Reply:
        """A profile inside a remote start is kept back like any other."""
        reply = await self._pass(action, {name: value for name, value in call.items() if name != "chargingProfile"})
        if reply.payload.get("status") == "Accepted":
            await self._change(partial(_note_start, call))
        return reply

    async def _stop(self, action: str, call: Payload) -> Reply:
        session = await self._change(partial(_session_of, call.get("transactionId")))
        if session is None:  # it began before we met the charger, which knows it by this id
            return await self._pass(action, call)
        status = await stop_remotely(self._station, self._result, self._change, session)
        return ACCEPTED if status == "Accepted" else REJECTED

    async def _set_variables(self, call: Payload) -> Reply:
        passed = []
        rejected = []
        for entry in items(call.get("setVariableData")):
            if (value := self._fitting(key_of(entry), entry.get("attributeValue"))) is not None:
                passed.append(entry | {"attributeValue": value})
            else:
                named = {name: entry[name] for name in ("component", "variable", "attributeType") if name in entry}
                rejected.append(named | {"attributeStatus": "Rejected"})
        reply = await self._pass("SetVariables", call | {"setVariableData": passed}) if passed else Reply({})
        return (
            reply
            if reply.error
            else Reply({"setVariableResult": items(reply.payload.get("setVariableResult")) + rejected})
        )

    def _fitting(self, key: str, value: object) -> object:
        """Return the value that the charger is to get for a key; None if the key is not the back office's to set."""
        list_key, interval_key = (key_in(self._station.version, each).lower() for each in SAMPLING)
        if key.lower() == list_key:
            return with_measurands(words(value, 1000) or "", self._station.state.measurands or MEASURANDS[0])
        if key.lower() == interval_key:
            return finer_interval(value)
        return None if OURS_ALONE.search(key) else value


def _add_profile(connector: int, profile: Payload, is_for_a_start: bool, work: Work) -> bool:
    ceiling = ceiling_of(UPSTREAM, connector, profile, work.station.charger, work.now_s, work.settings.timezone)
    if ceiling is None:
        return False
    if is_for_a_start:
        has_begun = work.on(connector or None) is not None
        ceiling = replace(ceiling, purpose="TxProfile", lapses_s=NEVER if has_begun else work.now_s + STARTS_S)
    elif ceiling.purpose == "TxProfile":
        session = work.on(connector or None)
        named = _session_of(profile["transactionId"], work) if "transactionId" in profile else session
        if session is None or named is None or named.id != session.id:
            return False
    return add_ceiling(work.state, ceiling, work.now_s)


def _clear_profiles(call: Payload, work: Work) -> bool:
    """Clear the back office's own profiles that fit a request, and return whether any did."""
    criteria = call | fields(call.get("chargingProfileCriteria"))
    number = whole(criteria.get("id", criteria.get("chargingProfileId")))
    connector = whole(criteria.get("connectorId", criteria.get("evseId")))
    purpose = words(criteria.get("chargingProfilePurpose"))
    level = whole(criteria.get("stackLevel"))

    def fits(ceiling: Ceiling) -> bool:
        if number is not None:
            return ceiling.number == number
        has_purpose = purpose in (None, ceiling.purpose) or (ceiling.purpose == "cap" and "Max" in (purpose or ""))
        return has_purpose and connector in (None, ceiling.connector) and level in (None, ceiling.stack_level)

    before = work.state.ceilings
    work.state.ceilings = [each for each in before if each.source != UPSTREAM or not fits(each)]
    return len(work.state.ceilings) < len(before)


def _note_start(call: Payload, work: Work) -> None:
    connector = connector_of(call.get("evseId", call.get("connectorId"))) or 0
    _add_profile(connector, fields(call.get("chargingProfile")), True, work)


def _session_of(given: object, work: Work) -> Session | None:
    """Return the live session of a transaction, by the id under which the back office knows it."""
    own_id = words(given)
    if work.station.version == "1.6" and (number := whole(given)) is not None and abs(number) < 2**63:
        own_id = outbox.own_id(work.connection, work.station.id, number)
    for session in work.live():
        is_unseen_one = session.stated.transaction == "unseen" and work.state.own_ids.get(
            str(session.stated.connector)
        ) == words(given)
        if is_unseen_one or (own_id is not None and str(session.stated.transaction_id) == own_id):
            return session
    return None


def _remember_list(call: Payload, work: Work) -> None:
    said = [
        (verdicts.tag_in(each), verdicts.info_in(each) or {"status": "Invalid"})
        for each in items(call.get("localAuthorizationList"))
    ]
    verdicts.remember(work.connection, work.area(), work.station.id, said, work.now_s)
