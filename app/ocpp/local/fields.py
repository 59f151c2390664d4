"""Fields that calls of both versions have, read on the area's clock."""

from app.ocpp.local.samples import Sample, samples_of
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload, instant, number


def time_in(work: Work, call: Payload, name: str = "timestamp") -> float | None:
    return instant(call.get(name), work.now_s, work.settings.timezone)


def samples_in(work: Work, call: Payload, name: str = "meterValue") -> list[Sample]:
    return samples_of(call.get(name), work.now_s, work.settings.timezone)


def kwh_of(wh: object) -> float | None:
    return None if (read := number(wh)) is None else read / 1000
