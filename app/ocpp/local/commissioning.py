"""Asking a charger what it can do, and for the meter values that planning needs. Any of it may be refused."""

from functools import partial

from app.ocpp.local.configuration import change_key, key_in, read_keys
from app.ocpp.local.samples import CURRENT, ENERGY, POWER
from app.ocpp.state import State
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.frames import MOST_CONNECTORS, whole
from app.ocpp.transport.peer import Call

MEASURANDS = f"{ENERGY},{POWER},{CURRENT}", f"{ENERGY},{POWER}", ENERGY
SAMPLE_S = 60
ABILITIES = "ChargingScheduleAllowedChargingRateUnit", "ChargeProfileMaxStackLevel", "ChargingScheduleMaxPeriods"
SAMPLING = "MeterValuesSampledData", "MeterValueSampleInterval"


async def read_abilities(station: Station, call: Call, change: Change) -> None:
    keys = [key_in(station.version, key) for key in ABILITIES]
    _, said = await read_keys(
        call, station.version, [*keys, "NumberOfConnectors"] if station.version == "1.6" else keys
    )
    units, stack_level, periods = (said.get(key) for key in keys)
    listed = {each.strip() for each in (units or "").lower().split(",")}

    def note(work: Work) -> None:
        state = work.state
        state.units = [unit for unit, names in (("A", {"a", "current"}), ("W", {"w", "power"})) if listed & names]
        state.most_stack_level = whole(stack_level)
        state.most_periods = whole(periods)
        state.connectors = min(max(state.connectors, whole(said.get("NumberOfConnectors")) or 1), MOST_CONNECTORS)
        state.is_known = True

    await change(note)


def lacks_samples(state: State) -> bool:
    return state.measurand_tries <= len(MEASURANDS)


async def ask_for_samples(station: Station, call: Call, change: Change) -> None:
    """Add ever shorter lists to what it samples. Each try is stored first, since some reboot on one they dislike."""
    list_key, interval_key = (key_in(station.version, key) for key in SAMPLING)
    _, said = await read_keys(call, station.version, [list_key, interval_key])
    while (tried := station.state.measurand_tries) < len(MEASURANDS):
        await change(partial(_note_tries, tried + 1, None))
        wanted = with_measurands(said.get(list_key, ""), MEASURANDS[tried])
        has_them = wanted == said.get(list_key)
        if has_them or await change_key(call, station.version, list_key, wanted) in ("Accepted", "RebootRequired"):
            await change(partial(_note_tries, len(MEASURANDS), MEASURANDS[tried]))
    await change(partial(_note_tries, len(MEASURANDS) + 1, station.state.measurands))
    if (interval := finer_interval(said.get(interval_key))) != said.get(interval_key):
        await change_key(call, station.version, interval_key, interval)


def with_measurands(theirs: str, ours: str) -> str:
    """Return both lists as one, since a back office may bill by what is in its own."""
    return ",".join(dict.fromkeys(filter(None, (each.strip() for each in f"{theirs},{ours}".split(",")))))


def finer_interval(theirs: object) -> str:
    seconds = whole(theirs) or 0
    return str(seconds if 0 < seconds < SAMPLE_S else SAMPLE_S)


def _note_tries(tries: int, measurands: str | None, work: Work) -> None:
    work.state.measurand_tries = tries
    work.state.measurands = measurands
