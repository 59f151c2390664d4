"""The usage reports that events ask for: which are due, and their documents. See the OpenADR 3.1 User Guide, 7.5."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from app.documents.fields import stamp
from app.feeds.openadr.events import ReportDescriptor
from app.feeds.openadr.timeline import BACK_S, Timed, Timeline

UNITS = {"USAGE": "KWH", "DEMAND": "KW"}
MOST_INTERVALS = 3000  # in one report
LONGEST_S = 366 * 86_400  # that one report looks back


class Usage(NamedTuple):
    """The energy that a site took in each of some spans, and whether a meter saw all of it."""

    energies_kwh: list[float]
    is_metered: bool


Measure = Callable[[Sequence[tuple[int, int]]], Usage]
Numbered = list[tuple[int, Timed]]


def can_answer(descriptor: ReportDescriptor) -> bool:
    return descriptor.historical and descriptor.payload_type in UNITS


def due_reports(timeline: Timeline, descriptor: ReportDescriptor, after_s: int, now_s: int) -> Iterator[Numbered]:
    """Yield the intervals of each report whose last interval has ended, later than `after_s`."""
    if not (intervals := len(timeline.first_pass)):
        return
    size = descriptor.num_intervals if descriptor.num_intervals > 0 else intervals
    every = descriptor.frequency if descriptor.frequency > 0 else size
    if (last := descriptor.start_interval) < 0:
        last = intervals - 1 if descriptor.repeat == 1 and not timeline.loop_s else every - 1
        size = size if descriptor.num_intervals > 0 or descriptor.repeat == 1 else every
    elif last + 1 < size:  # too few come before it, so the report begins there
        last, size = (last + size - 1, size) if descriptor.num_intervals > 0 else (intervals - 1, intervals - last)
    after_s = max(after_s, now_s - BACK_S)
    for done in count(max((timeline.first_number(after_s) - last) // every, 0)):
        if 0 <= descriptor.repeat <= done:
            return
        stop = last + done * every + 1
        numbers = range(max(stop - size, 0), stop if timeline.loop_s else min(stop, intervals))
        covered = [(number, timed) for number in numbers[-MOST_INTERVALS:] if (timed := timeline.at(number))]
        if not covered or (end_s := ends_at_s(covered)) > now_s:
            return
        if end_s > after_s and (recent := [each for each in covered if each[1].start_s > now_s - LONGEST_S]):
            yield recent
        if timeline.at(stop) is None:
            return


def ends_at_s(covered: Numbered) -> int:
    return max(timed.end_s for _, timed in covered)


def report_of(descriptor: ReportDescriptor, covered: Numbered, resource: str, measure: Measure) -> dict[str, Any]:
    """Return a report's descriptors and resources. Its intervals have the event's ids, or else their numbers."""
    usage, kind = measure([(timed.start_s, timed.end_s) for _, timed in covered]), descriptor.payload_type
    intervals = [
        {
            "id": number if interval.id is None else interval.id,
            "intervalPeriod": {"start": stamp(start_s), "duration": f"PT{end_s - start_s}S"},
            "payloads": [
                {"type": kind, "values": [round(kwh if kind == "USAGE" else kwh * 3600 / (end_s - start_s), 4)]}
            ],
        }
        for (number, (start_s, end_s, interval)), kwh in zip(covered, usage.energies_kwh, strict=True)
    ]
    described = {"objectType": "REPORT_PAYLOAD_DESCRIPTOR", "payloadType": kind, "units": UNITS[kind]}
    return {
        "payloadDescriptors": [described | {"readingType": "DIRECT_READ" if usage.is_metered else "ESTIMATED"}],
        "resources": [
            {"resourceName": "AGGREGATED_REPORT" if descriptor.aggregate else resource, "intervals": intervals}
        ],
    }
