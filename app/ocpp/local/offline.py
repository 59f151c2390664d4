"""Setting a charger up to authorise cars by itself while it is offline, as far as the area's tags allow."""

from app.ocpp.local.configuration import change_key, key_in, read_keys, status_of
from app.ocpp.station import Change, Station, Work
from app.ocpp.transport.frames import Payload, whole
from app.ocpp.transport.peer import Call

BY_UPSTREAM = "upstream"  # in place of the tags' mark, where a back office sets the charger up
TAGS_AT_ONCE, MOST_TAGS = 50, 1000
LONGEST_TAG = {"1.6": 20, "2.0.1": 36}


def is_behind(station: Station) -> bool:
    return station.state.tags_mark != _mark(station)


async def set_up(station: Station, call: Call, change: Change, now_s: int) -> None:
    """Each setting is tried once for a list of tags. What we allowed is taken back when a back office is named."""
    mark = _mark(station)
    was_ours = station.state.tags_mark not in (None, BY_UPSTREAM)
    tags = station.area.tags

    def note(work: Work) -> None:
        work.state.tags_mark = mark

    async def switch(key: str, is_on: bool) -> None:
        await change_key(call, station.version, key_in(station.version, key), str(is_on).lower())

    if mark != BY_UPSTREAM:
        await switch("LocalAuthorizeOffline", True)
        await switch("AuthorizationCacheEnabled", True)
        await switch("AllowOfflineTxForUnknownId", tags is None)
    elif was_ours:
        await switch("AllowOfflineTxForUnknownId", False)
    if mark != BY_UPSTREAM and tags is not None:
        await switch("LocalAuthListEnabled", True)
        await _send_list(station, call, tags, now_s)
        await call("ClearCache", {})
    elif mark == BY_UPSTREAM and was_ours:
        await _send_list(station, call, [], now_s)
        await call("ClearCache", {})
    await change(note)


def _mark(station: Station) -> str:
    return station.area.tags_mark if station.charger.upstream is None else BY_UPSTREAM


async def _send_list(station: Station, call: Call, tags: list[str], now_s: int) -> None:
    """Replace the charger's own list, in parts, until it takes no more."""
    key = key_in(station.version, "SendLocalListMaxLength")
    stated = whole((await read_keys(call, station.version, [key]))[1].get(key)) or TAGS_AT_ONCE
    at_once = min(max(stated, 1), TAGS_AT_ONCE)
    fitting = list({tag.upper(): tag for tag in tags if len(tag) <= LONGEST_TAG[station.version]}.values())[:MOST_TAGS]
    for first in range(0, max(len(fitting), 1), at_once):
        request: Payload = {"updateType": "Differential" if first else "Full"}
        request["listVersion" if station.version == "1.6" else "versionNumber"] = (now_s + first) % 2**31
        if entries := [_entry(station, tag) for tag in fitting[first : first + at_once]]:
            request["localAuthorizationList"] = entries
        if status_of(await call("SendLocalList", request)) != "Accepted":
            return


def _entry(station: Station, tag: str) -> Payload:
    if station.version == "1.6":
        return {"idTag": tag, "idTagInfo": {"status": "Accepted"}}
    return {"idToken": {"idToken": tag, "type": "ISO14443"}, "idTokenInfo": {"status": "Accepted"}}
