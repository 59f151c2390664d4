"""Chargers with the habits of real ones, each with its car, that act by themselves on what the service tells them."""

from dataclasses import dataclass, field
from itertools import pairwise

from app.charging.periods import lower
from app.scheduling.domain.schedules import NEVER
from app.simulation.cars import KW_PER_AMP, SimulatedCar
from app.simulation.charger import START_WH, SimulatedCharger, Transaction
from tests.support.ocpp_bench import Box, amps_at

PHASES = "L1", "L2", "L3"
REJECTED_SLOTS = {
    "rejects TxProfile": {"tx"},
    "no default on 0": {"default on 0"},
    "only default on 0": {"tx", "default", "cap"},
    "only cap": {"tx", "default", "default on 0"},
    "no cap": {"cap"},
    "deaf": {"tx", "default", "default on 0", "cap"},
}
LEFTOVERS = {"leftover default": ("Default", 16), "leftover cap": ("Max", 0)}
FLOOR_A = 8


@dataclass
class OddCharger(SimulatedCharger):
    habits: frozenset = frozenset()
    settings: dict = field(default_factory=dict)
    errands: list = field(default_factory=list)  # the calls that it has agreed to act on

    def __post_init__(self):
        self.leftovers = dict(LEFTOVERS[habit] for habit in self.habits if habit in LEFTOVERS)  # they outrank ours

    def answer(self, action, call):
        criteria = call | call.get("chargingProfileCriteria", {})
        if action == "SetChargingProfile" and self._rejects(call):
            return {"status": "Rejected"}
        if action == "ClearChargingProfile" and "cannot clear" in self.habits:
            return {"status": "NotSupported"}
        if action == "ClearChargingProfile" and criteria.get("stackLevel", 3) == 3:
            purpose = criteria.get("chargingProfilePurpose", "")
            self.leftovers = {name: amps for name, amps in self.leftovers.items() if name not in purpose}
        if action == "ChangeConfiguration":
            self.settings[call["key"]] = call["value"]
        if action == "GetConfiguration":
            asked = [key for key in call.get("key", self.settings) if key in self.settings]
            known = [{"key": key, "readonly": False, "value": self.settings[key]} for key in asked]
            return {"configurationKey": known + super().answer(action, call)["configurationKey"]}
        if action.endswith(("StartTransaction", "StopTransaction", "TriggerMessage")):
            self.errands.append((action, call))
        return super().answer(action, call)

    def _rejects(self, call):
        purpose = (call.get("csChargingProfiles") or call["chargingProfile"])["chargingProfilePurpose"]
        default = "default" if call.get("connectorId", call.get("evseId")) else "default on 0"
        slot = {"TxProfile": "tx", "TxDefaultProfile": default}.get(purpose, "cap")
        return any(slot in REJECTED_SLOTS.get(habit, ()) for habit in self.habits)

    def offers(self, connector, started_s=None):
        unbinding = (
            ("Tx",) if "free mode" in self.habits else ("TxProfile",) if "ignores TxProfile" in self.habits else ()
        )
        binding = {place: each for place, each in self.profiles.items() if not place[0].startswith(unbinding)}
        if "Default" in self.leftovers:
            binding = {place: each for place, each in binding.items() if "Default" not in place[0]}
        obedient = SimulatedCharger(self.id, self.version, transactions=self.transactions, profiles=binding)
        offers = obedient.offers(connector, started_s)
        if "Max" in self.leftovers:
            offers = lower(offers, [(0, NEVER, self.leftovers["Max"])])
        floor_a = FLOOR_A if "rounds up" in self.habits else 0
        return [(start_s, end_s, amps and max(amps, floor_a)) for start_s, end_s, amps in offers]

    def _values(self, connector, now_s):
        [reading] = super()._values(connector, now_s)
        if "only L1" in self.habits:
            reading["sampledValue"] = [each for each in reading["sampledValue"] if each.get("phase") in (None, "L1")]
        return [reading]


class Bay(Box):
    """A charger with one connector, and the car there."""

    car = None
    said = None
    starts = 0

    def has(self, habit):
        return habit in self.charger.habits

    @property
    def transaction(self):
        return self.charger.transactions.get(1)

    def offered_a(self):
        return amps_at(self.charger.offers(1), self.bench.now()) if self.transaction else 0

    def status(self):
        if self.transaction is None:
            return "Available" if self.car is None else "Preparing"
        is_full = self.car.got_kwh >= self.car.need_kwh
        return "SuspendedEV" if is_full else "Charging" if self.offered_a() else "SuspendedEVSE"

    def tell(self, action, payload):
        if self.has("own ids") and payload.get("transactionId"):
            payload = payload | {"transactionId": -16}
        return self.call(action, payload) if self.is_connected else {}

    def say(self, status):
        self.said = status
        self.tell(*self.charger.status(1, status, self.bench.now()))

    def come(self, tag="card", car=None):
        """A car plugs in. Without a tag, it waits for a remote start."""
        self.car = car or SimulatedCar(80, 16)
        self.say("Preparing")
        return None if tag is None else self.start(tag)

    def start(self, tag):
        self.starts += 1
        if self.has("free mode"):
            self.charger.transactions[1] = Transaction(self.car, self.bench.now(), tag)
            return None
        if self.has("status first"):
            self.say("Charging")
        action, call = self.charger.start(1, self.car, tag, self.bench.now())
        answer = self.tell(
            action, call | ({"meterStart": START_WH + round(1000 * self.car.got_kwh)} if "meterStart" in call else {})
        )
        self.transaction.id = answer.get("transactionId", self.transaction.id)
        return answer

    def stop(self, reason="EVDisconnected", **more):
        action, call = self.charger.stop(1, self.bench.now())
        if action == "StopTransaction":
            self.tell(action, call | {"reason": reason} | more)
        else:
            info = call["transactionInfo"] | {"stoppedReason": reason}
            self.tell(action, call | {"triggerReason": "ChargingStateChanged", "transactionInfo": info})
        self.car = None if reason == "EVDisconnected" else self.car

    def reboot(self):
        """Lose the transaction and the profiles, without a word."""
        self.hang_up()
        self.charger.transactions.clear()
        self.charger.profiles.clear()
        self.connect()
        self.call(*self.charger.boot())
        self.said = None

    def report(self):
        if self.transaction is None:
            return
        if self.has("ends at zero") and not self.offered_a():
            self.stop("Other")
            return
        action, call = self.charger.meter_values(1, self.bench.now())
        if action == "TransactionEvent":
            call["transactionInfo"]["chargingState"] = self.status()
        self.tell(action, {name: value for name, value in call.items() if value is not None})

    def catch_up(self):
        """Do what it has agreed to, and send a changed status. Returns whether there was anything to do."""
        errands, self.charger.errands[:] = list(self.charger.errands), []
        for action, call in errands:
            if action.endswith("StartTransaction") and self.car and not self.transaction:
                self.start(call.get("idTag") or call["idToken"]["idToken"])
            elif (
                action.endswith("StopTransaction") and self.transaction and call["transactionId"] == self.transaction.id
            ):
                self.stop("Remote")
            elif call.get("requestedMessage") == "StatusNotification":
                self.said = None
        if is_changed := self.said != self.status() and self.is_connected:
            self.say(self.status())
        return bool(errands) or is_changed


class Field:
    """A garage whose cars want more than the night can give, so that none has a reason to wait."""

    def __init__(self, bench):
        self.bench = bench
        self.site = bench.site
        self.cars = []  # each that came, with its charger's wiring
        self.area(limit_a=25)

    def area(self, **settings):
        hungry = {"departure_time": "20:00", "energy_kwh": 80}
        self.site.area(**{"solver_options": {"thorough": False}, "learn": False, "defaults": hungry} | settings)

    def bay(self, name, *habits, version="1.6", boots=True, **settings):
        charger = OddCharger(name, version, habits=frozenset(habits))
        bay = self.bench.connected(charger, Bay, **{"wiring": list(PHASES)} | settings)
        bay.wiring = settings.get("wiring", PHASES)
        if boots:
            bay.call(*charger.boot())
            bay.say("Available")
            self.settle()
        return bay

    def come(self, bay, tag="card", car=None):
        answer = bay.come(tag, car)
        self.cars.append((bay.car, bay.wiring))
        if bay.is_connected:
            self.settle()
        return answer

    def settle(self):
        for _ in range(10):
            self.bench.settle()
            if not any([bay.catch_up() for bay in self.bench.boxes]):  # noqa: C419, since each must have its turn
                return

    def play(self, minutes, step=2):
        for _ in range(minutes // step):
            self.bench.pass_time(60 * step)
            for bay in self.bench.boxes:
                bay.report()
            self.settle()

    def lose_service(self):
        for bay in self.bench.boxes:
            bay.hang_up()

    def seconds_over(self, limit_a):
        """For how long in all some phase carried more than this."""
        runs = [
            (start_s, end_s, phase, kw / car.phases / KW_PER_AMP)
            for car, wiring in self.cars
            for start_s, end_s, kw in car.drawn
            for phase in wiring[: car.phases]
        ]
        instants = sorted({at_s for run in runs for at_s in run[:2]})
        return sum(
            to_s - from_s
            for from_s, to_s in pairwise(instants)
            if any(
                sum(run[3] for run in runs if run[2] == phase and run[0] <= from_s < run[1]) > limit_a + 0.05
                for phase in PHASES
            )
        )

    def sessions(self, bay):
        return self.site.send("GET", f"/areas/a/sessions?charger={bay.charger.id}")["items"]

    def concerns(self, bay):
        """What `attention` says of a charger, other than that its car will be short."""
        found = self.site.send("GET", "/areas/a/attention")["items"]
        return " ".join(
            each["message"] for each in found if each["subject"] == bay.charger.id and "short" not in each["message"]
        )
