"""Convert the local times in a file to Unix time, by its zone names, offsets and abbreviations."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from app.errors import RefusalError
from app.importers.headings import says, words
from app.importers.report import UnusableRowError, quoted
from app.importers.stamps import DAY_S

# A place that uses the abbreviations; its winter one, its summer one, and its winter offset in hours.
_REGIONS = [
    ("Europe/Lisbon", "WET", "WEST", 0.0),
    ("Europe/London", "GMT", "BST", 0.0),
    ("Europe/Brussels", "CET", "CEST", 1.0),
    ("Europe/Berlin", "MEZ", "MESZ", 1.0),
    ("Europe/Helsinki", "EET", "EEST", 2.0),
    ("America/New_York", "EST", "EDT", -5.0),
    ("America/Chicago", "CST", "CDT", -6.0),
    ("America/Denver", "MST", "MDT", -7.0),
    ("America/Los_Angeles", "PST", "PDT", -8.0),
    ("America/Anchorage", "AKST", "AKDT", -9.0),
    ("Australia/Adelaide", "ACST", "ACDT", 9.5),
    ("Australia/Sydney", "AEST", "AEDT", 10.0),
    ("Pacific/Auckland", "NZST", "NZDT", 12.0),
]
_WINTER = {winter: hours for _, winter, _, hours in _REGIONS} | {"Z": 0, "UTC": 0, "HST": -10, "AWST": 8, "JST": 9}
_SUMMER = {summer: (place, hours + 1) for place, _, summer, hours in _REGIONS}
_PREVAILING = {
    "America/New_York": "eastern",
    "America/Chicago": "central",
    "America/Denver": "mountain",
    "America/Los_Angeles": "pacific",
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def given_zone(name: str | None, option: str = "--timezone") -> tzinfo | None:
    zone = None if name is None else _exact_zone(name)
    if name is not None and zone is None:
        raise RefusalError(option, f"{quoted(name)} is not a known zone; use a name such as Europe/Oslo or UTC")
    return zone


def zone_name(zone: tzinfo) -> str:
    """Spell a zone as `given_zone` takes it."""
    return str(zone).removeprefix("UTC") or "UTC"


def heading_zone(heading: str, given: tzinfo | None) -> tzinfo | None:
    """Find the zone that a heading or title names."""
    for found in re.finditer(r"[A-Za-z]+(?:/[\w+-]+)+|(?i:UTC|GMT) ?[+-]\d[\d:]*", heading):
        if zone := _exact_zone(found[0]):
            return zone
    for place, _, summer, _ in _REGIONS:
        if says(heading, rf"\b{summer.lower()}\b") and (summer != "WEST" or "WET" in heading.upper()):
            return ZoneInfo(place)
    if says(heading, r"\b(utc|gmt)|(utc|gmt)\b"):
        return UTC
    for place, winter, _, hours in _REGIONS:
        # EST and WET are also words, so they count only at the end.
        if says(heading, rf"\b{winter.lower()}" + ("$" if winter in ("EST", "WET") else r"\b")):
            if not place.startswith("Europe"):
                return _fixed(hours * 3600)
            # Europe's markets write CET all year for a clock that changes. --timezone can say that this one does not.
            return given if given and _offsets_s(given, 0)[0] == hours * 3600 else ZoneInfo(place)
    for place, name in _PREVAILING.items():
        if re.search(rf"(?<!australian )\b{name}( prevailing)? time\b| {name[0]}p?t$", " " + words(heading)):
            return ZoneInfo(place)
    return None


@dataclass(frozen=True)
class Clock:
    """The time zone of one column's stamps. `remarks` collects what a reader should know about its labels."""

    zone: tzinfo | None
    given: tzinfo | None
    remarks: set[str] = field(default_factory=set)

    def instants(self, wall_s: int, label: str, closing: bool = False) -> tuple[int, ...]:
        """Return the Unix times at which the clock showed `wall_s`: two in a repeated hour, none in a missing one.

        A stamp that closes an interval may also name the instant of a change by the clock that is ending.
        """
        zone = self._labelled(label, wall_s) if label else self.zone
        if zone is None:
            raise RefusalError(
                "--timezone", "the file does not say which zone its times are in; give one, such as Europe/Oslo or UTC"
            )
        steady_s = _steady_offset_s(zone, wall_s // DAY_S)
        if steady_s is not None:
            return (wall_s - steady_s,)
        found: set[int] = set()
        for probe_s in (wall_s, wall_s - 1) if closing else (wall_s,):
            first_s, second_s = _offsets_s(zone, probe_s)
            if first_s >= second_s:
                found |= {wall_s - first_s, wall_s - second_s}
        return tuple(sorted(found))

    def _labelled(self, label: str, wall_s: int) -> tzinfo:
        zone, remark = _label_zone(label, wall_s // DAY_S, self.given)
        if remark:
            self.remarks.add(remark)
        return zone


@lru_cache(maxsize=8192)
def _label_zone(label: str, day: int, given: tzinfo | None) -> tuple[tzinfo, str]:
    name = label.upper()
    # CST and IST each mean several things, so the zone that the person gave has the first word.
    if given is not None and (noon := _at(given, day * DAY_S + DAY_S // 2)).tzname() == name:
        return timezone(noon.utcoffset() or timedelta()), ""
    if name in _WINTER:
        return _fixed(_WINTER[name] * 3600), f"{name} is read as UTC{_WINTER[name]:+g}." if _WINTER[name] else ""
    if name in _SUMMER:
        place, hours = _SUMMER[name]
        if _steady_offset_s(ZoneInfo(place), day) == (hours - 1) * 3600:
            # Some exports label every row with the abbreviation in force on the day of the export.
            return ZoneInfo(place), f"{name} labels winter dates too; those are read as the time in {place}."
        return _fixed(hours * 3600), f"{name} is read as UTC{hours:+g}."
    zone = _exact_zone(label) or (heading_zone(label, given) if len(label) < 80 else None)
    if zone is not None:
        return zone, ""
    if given is None or _OFFSET.fullmatch(label):
        raise UnusableRowError(f"the zone {quoted(label)} is unknown; fix it or give --timezone")
    return given, f"Times whose zone is not a known one are read in {given}, as --timezone says."


def _exact_zone(name: str) -> tzinfo | None:
    if found := _OFFSET.fullmatch(name):
        hours, minutes = int(found[2]), int(found[3] or 0)
        return _fixed(int(found[1] + "1") * (hours * 3600 + minutes * 60)) if hours <= 14 and minutes < 60 else None
    key = _zone_keys().get(name.strip().lower())
    return None if key is None else ZoneInfo(key)


@cache
def _zone_keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones() - {"localtime", "Factory"}}


def _fixed(offset_s: float) -> tzinfo:
    return timezone(timedelta(seconds=offset_s))


def _at(zone: tzinfo, wall_s: int, fold: int = 0) -> datetime:
    return (_EPOCH + timedelta(seconds=wall_s)).replace(tzinfo=zone, fold=fold)


def _offsets_s(zone: tzinfo, wall_s: int) -> tuple[int, int]:
    """Return the offsets before and after a change that touches this time; equal where none does."""
    first, second = (_at(zone, wall_s, fold).utcoffset() or timedelta() for fold in (0, 1))
    return int(first.total_seconds()), int(second.total_seconds())


@lru_cache(maxsize=8192)
def _steady_offset_s(zone: tzinfo, day: int) -> int | None:
    """Return the zone's offset on this day, or None if the clock changes then."""
    offsets = {*_offsets_s(zone, day * DAY_S - 1), *_offsets_s(zone, (day + 1) * DAY_S)}
    return offsets.pop() if len(offsets) == 1 else None
