"""What a back office needs to hear on each new socket, and a charger says only once: its boot and its statuses."""

from collections.abc import Iterator

from app.documents.fields import stamp
from app.ocpp.state import State
from app.ocpp.transport.frames import Payload, Version


def boot_of(state: State, version: Version, *, is_fresh: bool) -> Payload:
    """Return the charger's own BootNotification, or one made from what is known of it."""
    own = state.boot if state.protocol == f"ocpp{version}" else None
    vendor = (state.vendor or "Unknown")[:20]
    model = (state.model or "Unknown")[:20]
    if version == "1.6":
        return own or {"chargePointVendor": vendor, "chargePointModel": model}
    boot = own or {"chargingStation": {"vendorName": vendor, "model": model}}
    return boot if own and is_fresh else boot | {"reason": "Unknown"}


def statuses_of(state: State, version: Version, now_s: int) -> Iterator[Payload]:
    if version == "1.6":
        for name, (status, error) in sorted(state.statuses.items()):
            yield {"connectorId": int(name), "status": status, "errorCode": (error or "NoError").split()[0]}
        return
    for evse, plugs in sorted(state.plugs.items()):
        for plug, status in sorted(plugs.items()):
            yield {"timestamp": stamp(now_s), "connectorStatus": status, "evseId": int(evse), "connectorId": int(plug)}
