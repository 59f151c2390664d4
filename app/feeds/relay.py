"""Passing a meter's readings on to the service."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from urllib.parse import quote

from httpx2 import Client

from app.errors import RefusalError
from app.feeds.fetching import FeedError, fetch_json
from app.feeds.meters import Measurement

OLDEST_S = 10  # from asking a device to posting; the service dates a reading when it comes
KEY_VARIABLE, SECRET_VARIABLE = "VALLEYFILL_KEY", "VALLEYFILL_METER_SECRET"


@dataclass
class Relay:
    """Reads a device and posts the reading. Nothing is queued or repeated, so a silent meter is seen as silent."""

    read: Callable[[], Measurement]
    service: Client
    area: str
    circuit: str | None
    warn: Callable[[str], None]
    has_read: bool = False
    has_posted: bool = False
    warned: set[str] = field(default_factory=set)  # since the last reading that was posted

    def step(self) -> dict[str, object] | None:
        """Return the reading that was posted, or None after a fault that may pass. A wrong setting is refused."""
        source = "the meter"
        try:
            reading = self._reading()
            source = "the service"
            self._post(reading)
        except FeedError as error:
            if (fault := f"{source}: {error}") not in self.warned:
                self.warned.add(fault)
                self.warn(f"{fault}; no reading is posted while this lasts")
            return None
        if self.warned:
            self.warned.clear()
            self.warn("readings are posted again")
        return reading

    def _reading(self) -> dict[str, object]:
        began_s = monotonic()
        try:
            power_w, currents_a = self.read()
        except FeedError as error:
            # A device that has answered before is set up rightly, and may only be starting again.
            if not self.has_read and error.status in (401, 403):
                advice = "give the device's password or token, and see that its local API is switched on"
                raise RefusalError(SECRET_VARIABLE, f"{error}; {advice}") from None
            if not self.has_read and error.status == 404:
                raise RefusalError("DEVICE", f"{error}; check its kind, its address and any entity ids") from None
            raise
        self.has_read = True
        if monotonic() - began_s > OLDEST_S:
            raise FeedError(f"reading it took over {OLDEST_S} s")
        reading: dict[str, object] = {
            "power_kw": None if power_w is None else round(power_w / 1000, 4),
            "currents_a": [round(amps, 3) for amps in currents_a] or None,
            "circuit": self.circuit,
        }
        return {name: value for name, value in reading.items() if value is not None}

    def _post(self, reading: dict[str, object]) -> None:
        try:
            if "stored" not in fetch_json(self.service, f"/v1/areas/{quote(self.area, safe='')}/readings", reading):
                raise FeedError("the answer is not Valleyfill's")
        except FeedError as error:
            raise self._explained(error) from None
        self.has_posted = True

    def _explained(self, error: FeedError) -> Exception:
        """Tell a wrong key, area, circuit or address from a fault that may pass, such as a proxy's."""
        match error.status, error.body:
            case 401 | 403, {"errors": [{"message": str(message)}, *_]}:
                return RefusalError(KEY_VARIABLE, message)
            case 404 | 422, {"errors": [{"field": "area" | "id" | "circuit" as name, "message": str(message)}, *_]}:
                return RefusalError("--circuit" if name == "circuit" else "--area", message)
            case 422, {"detail": str(detail)}:
                return FeedError(f"it refused the reading: {detail}")
            case 301 | 302 | 307 | 308 | 401 | 403 | 404 | 405, _ if not self.has_posted:
                return RefusalError("--service", f"{error}; give the address at which Valleyfill is served")
        return error
