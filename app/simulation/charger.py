"""A simulated OCPP charger, without the socket: it stores profiles, obeys them, and words its own calls."""

from dataclasses import dataclass, field
from typing import Any

from app.charging.periods import lower
from app.documents.fields import seconds_of, stamp
from app.scheduling.domain.schedules import NEVER
from app.simulation.cars import KW_PER_AMP, Offer, SimulatedCar

Payload = dict[str, Any]
Call = tuple[str, Payload]
START_WH = 1_234_500  # made up: each meter has run before


@dataclass
class Transaction:
    car: SimulatedCar
    started_s: int
    tag: str
    id: int | str | None = None
    sequence: int = 0


@dataclass
class SimulatedCharger:
    """A charger of either version. With no profile it gives its full current, as real ones do."""

    id: str
    version: str = "1.6"
    most_amps: float = 16
    terminals: int = 3
    connectors: int = 1
    transactions: dict[int, Transaction] = field(default_factory=dict)
    profiles: dict[tuple[str, int], Payload] = field(default_factory=dict)  # by purpose and connector

    def answer(self, action: str, call: Payload) -> Payload:
        """Answer a call from the server."""
        if action == "SetChargingProfile":
            profile, connector = (
                call.get("csChargingProfiles") or call["chargingProfile"],
                call["connectorId" if self.version == "1.6" else "evseId"],
            )
            if profile["chargingProfilePurpose"] == "TxProfile" and connector not in self.transactions:
                return {"status": "Rejected"}
            self.profiles[profile["chargingProfilePurpose"], connector] = profile
        elif action == "ClearChargingProfile":
            return {"status": "Accepted" if self._clear(call | call.get("chargingProfileCriteria", {})) else "Unknown"}
        elif action == "GetConfiguration":
            return {
                "configurationKey": [{"key": "NumberOfConnectors", "readonly": True, "value": str(self.connectors)}]
            }
        elif action == "GetVariables":
            return {
                "getVariableResult": [each | {"attributeStatus": "UnknownVariable"} for each in call["getVariableData"]]
            }
        elif action == "SetVariables":
            named = [{name: each[name] for name in ("component", "variable")} for each in call["setVariableData"]]
            return {"setVariableResult": [each | {"attributeStatus": "Accepted"} for each in named]}
        return {"status": "Accepted"}

    def offers(self, connector: int, started_s: int | None = None) -> list[Offer]:
        """What the profiles allow the connector's car; or with `started_s`, one that would plug in then."""
        places = [("TxProfile", connector)] if started_s is None else []
        places += [("TxDefaultProfile", connector), ("TxDefaultProfile", 0)]
        started_s = self.transactions[connector].started_s if started_s is None else started_s
        own = self._offers(next((self.profiles[place] for place in places if place in self.profiles), None), started_s)
        cap = next((profile for (purpose, _), profile in self.profiles.items() if "Max" in purpose), None)
        return own if cap is None else list(lower(own, self._offers(cap, started_s)))

    def _offers(self, profile: Payload | None, started_s: int) -> list[Offer]:
        if profile is None:
            return [(started_s, NEVER, self.most_amps)]
        schedule = profile["chargingSchedule"] if self.version == "1.6" else profile["chargingSchedule"][0]
        origin_s = int(seconds_of(schedule["startSchedule"])) if "startSchedule" in schedule else started_s
        starts_s = [origin_s + period["startPeriod"] for period in schedule["chargingSchedulePeriod"]]
        offers = []
        for start_s, end_s, period in zip(
            starts_s, [*starts_s[1:], NEVER], schedule["chargingSchedulePeriod"], strict=True
        ):
            per_amp = 1 if schedule["chargingRateUnit"] == "A" else 1000 * KW_PER_AMP * period.get("numberPhases", 3)
            if end_s > started_s:
                offers.append((max(start_s, started_s), end_s, min(period["limit"] / per_amp, self.most_amps)))
        return offers

    def _clear(self, criteria: Payload) -> bool:
        """Drop the profiles that fit every criterion, and return whether there were any."""
        wanted = (
            criteria.get("id", criteria.get("chargingProfileId")),
            criteria.get("chargingProfilePurpose"),
            criteria.get("connectorId", criteria.get("evseId")),
            criteria.get("stackLevel"),
        )
        count = len(self.profiles)
        for (purpose, connector), profile in list(self.profiles.items()):
            own = profile.get("chargingProfileId", profile.get("id")), purpose, connector, profile["stackLevel"]
            if all(asked in (None, value) for asked, value in zip(wanted, own, strict=True)):
                del self.profiles[purpose, connector]
        return len(self.profiles) < count

    def charge(self, from_s: int, to_s: int) -> None:
        for connector, transaction in self.transactions.items():
            transaction.car.charge(self.offers(connector), from_s, to_s)

    def boot(self) -> Call:
        if self.version == "1.6":
            return "BootNotification", {"chargePointVendor": "Valleyfill", "chargePointModel": "Simulated"}
        return "BootNotification", {
            "chargingStation": {"vendorName": "Valleyfill", "model": "Simulated"},
            "reason": "PowerUp",
        }

    def status(self, connector: int, status: str, now_s: int) -> Call:
        if self.version == "1.6":
            return "StatusNotification", {"connectorId": connector, "status": status, "errorCode": "NoError"}
        status = status if status == "Available" else "Occupied"
        return "StatusNotification", {
            "evseId": connector,
            "connectorId": 1,
            "connectorStatus": status,
            "timestamp": stamp(now_s),
        }

    def start(self, connector: int, car: SimulatedCar, tag: str, now_s: int) -> Call:
        """Plug a car in. In 1.6 the answer's `transactionId` is then to be put into its transaction."""
        car.phases = min(car.phases, self.terminals)
        transaction = self.transactions[connector] = Transaction(car, now_s, tag)
        if self.version == "1.6":
            return "StartTransaction", {
                "connectorId": connector,
                "idTag": tag,
                "meterStart": START_WH,
                "timestamp": stamp(now_s),
            }
        transaction.id = f"{connector}-{now_s}"
        return self._event(connector, "Started", now_s, idToken={"idToken": tag, "type": "ISO14443"})

    def meter_values(self, connector: int, now_s: int) -> Call:
        if self.version != "1.6":
            return self._event(connector, "Updated", now_s)
        values = self._values(connector, now_s)
        return "MeterValues", {
            "connectorId": connector,
            "transactionId": self.transactions[connector].id,
            "meterValue": values,
        }

    def stop(self, connector: int, now_s: int) -> Call:
        transaction, call = self.transactions[connector], self._event(connector, "Ended", now_s)
        if self.version == "1.6":
            stop_wh = START_WH + round(1000 * transaction.car.got_kwh)
            call = "StopTransaction", {"transactionId": transaction.id, "meterStop": stop_wh, "timestamp": stamp(now_s)}
        del self.transactions[connector]
        self.profiles.pop(("TxProfile", connector), None)
        return call

    def _event(self, connector: int, kind: str, now_s: int, **more: Payload) -> Call:
        transaction = self.transactions[connector]
        reason = {"Started": "Authorized", "Updated": "MeterValuePeriodic", "Ended": "EVDeparted"}[kind]
        event = {"eventType": kind, "timestamp": stamp(now_s), "triggerReason": reason, "seqNo": transaction.sequence}
        transaction.sequence += 1
        where = {"transactionInfo": {"transactionId": transaction.id}, "evse": {"id": connector}}
        return "TransactionEvent", event | where | {"meterValue": self._values(connector, now_s)} | more

    def _values(self, connector: int, now_s: int) -> list[Payload]:
        car, written = self.transactions[connector].car, str if self.version == "1.6" else float
        values: list[Payload] = [
            {"value": written(START_WH + round(1000 * car.got_kwh))},
            {"value": written(round(1000 * car.power_kw)), "measurand": "Power.Active.Import"},
        ]
        for terminal, amps in enumerate(car.reading(self.terminals)["currents_a"]):
            values.append({"value": written(amps), "measurand": "Current.Import", "phase": f"L{terminal + 1}"})
        return [{"timestamp": stamp(now_s), "sampledValue": values}]
