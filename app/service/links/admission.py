"""Letting a charger connect or turning it away; and the list of those that were, from which the admin can adopt one."""

from collections import Counter
from collections.abc import Sequence

from app.documents.area import ChargerSettings
from app.documents.fields import stamp
from app.documents.key import KeyRequest
from app.documents.link import AdoptedCharger, Adoption, RefusedCharger
from app.documents.live import Page
from app.errors import RefusalError
from app.forecast.local_time import DAY_S
from app.service.access.keys import authenticate, create_key
from app.service.access.rules import require_role
from app.service.context import Service
from app.service.links.secrets import HIDDEN, without_secrets
from app.service.sites.chargers import put_charger, read_charger
from app.store import areas, chargers, refusals
from app.store.keys import Key
from app.store.refusals import Refusal

SHOWN_S = 7 * DAY_S  # after its last try
LARGEST_KW = 22.08  # of an ordinary AC charger: 32 A on three phases
NO_PASSWORD = "It sent no password, or a user name that is not its id."
WRONG_PASSWORD = "Its password, or the key in its address, is wrong or was revoked."
UNKNOWN = "There is no charger with this id."


class TurnedAwayError(Exception):
    """`refusal` is for the charger, and `reason` for the admin."""

    def __init__(self, refusal: RefusalError, reason: str, key: Key | None = None) -> None:
        self.refusal = refusal
        self.reason = reason
        self.key = key


def admit(service: Service, secrets: Sequence[str], charger_id: str) -> Key:
    """Return the key among these readings of a password, if it is a charger key that reaches this charger."""
    for secret in secrets:
        try:
            key = authenticate(service, secret, None)
        except RefusalError:
            continue
        try:
            require_role(key, ("charger",))
            read_charger(service, key, charger_id)
        except RefusalError as refusal:
            reason = f"{refusal.message[0].upper()}{refusal.message[1:]}."
            raise TurnedAwayError(refusal, *((UNKNOWN, key) if refusal.kind == "missing" else (reason, None))) from None
        return key
    unknown = RefusalError("Authorization", "send the charger's id and a charger key", "unauthenticated")
    raise TurnedAwayError(unknown, WRONG_PASSWORD if secrets else NO_PASSWORD)


def note_refusal(
    service: Service, charger_id: str, reason: str, key: Key | None, secrets: Sequence[str | None]
) -> None:
    """List a connection that was turned away. What stands in the place of its id may be a key, or any of `secrets`."""
    now_s = service.now_s()
    with service.database.writing() as connection:
        charger = chargers.find(connection, [charger_id]).get(charger_id)
        if charger is not None:
            refusal = Refusal(charger_id, reason, charger.area, now_s)
        else:
            shown = HIDDEN if charger_id in secrets else without_secrets(charger_id)
            reason = reason if reason == UNKNOWN else f"{UNKNOWN} {reason}"
            refusal = Refusal(shown, reason, None if key is None else key.area_id, now_s)
        refusals.note(connection, refusal)


def list_refused(service: Service, key: Key) -> Page[RefusedCharger]:
    require_role(key, ("admin",))
    with service.database.reading() as connection:
        found = refusals.since(connection, service.now_s() - SHOWN_S)
        known = chargers.find(connection, [each.id for each in found])
    return {"items": [_document(each, is_known=each.id in known) for each in found], "next_cursor": None}


def adopt(service: Service, key: Key, charger_id: str, adoption: Adoption) -> AdoptedCharger:
    """Describe a charger that was turned away: as powerful as most in its area, and on phases that are not known."""
    require_role(key, ("admin",))
    with service.database.reading() as connection:
        refusal = refusals.find(connection, charger_id)
        if refusal is None or HIDDEN in charger_id:
            raise RefusalError("id", "no connection with this id was turned away", "missing")
        if chargers.find(connection, [charger_id]):
            raise RefusalError("id", "the charger is known already; mend what its reason says", "conflict")
        if (area_id := adoption.area or refusal.area_id) is None:
            raise RefusalError("area", "is required, since the charger showed no valid key")
        if areas.find(connection, area_id) is None:
            raise RefusalError("area", f"there is no area {area_id!r}")
        has_key = refusal.area_id in areas.lineage(connection, area_id)
        powers = Counter(each.max_power_kw for each in chargers.page(connection, area_id).values())
    power_kw = max(powers, key=lambda kw: (powers[kw], kw), default=LARGEST_KW)
    put_charger(service, key, charger_id, ChargerSettings(area=area_id, max_power_kw=power_kw, control="modulate"))
    made = None if has_key else create_key(service, key, KeyRequest(role="charger", area=area_id, charger=charger_id))
    with service.database.writing() as connection:
        refusals.remove(connection, charger_id)
    return {"id": charger_id, "area": area_id, "max_power_kw": power_kw, "key": made and made["key"]}


def _document(refusal: Refusal, *, is_known: bool) -> RefusedCharger:
    return {
        "id": refusal.id,
        "reason": refusal.reason,
        "last_at": stamp(refusal.last_s),
        "count": refusal.times,
        "area": refusal.area_id,
        "known": is_known,
    }
