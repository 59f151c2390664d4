"""The `meter` command: poll a device at the fuse, and post its readings."""

import json
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import RefusalError

if TYPE_CHECKING:
    from ssl import SSLContext

    from httpx2 import Client

    from app.feeds.meters import HomeAssistant, Measurement


class Device(StrEnum):
    SHELLY = "shelly"
    SHELLY_MONOPHASE = "shelly-monophase"
    SHELLY_3EM = "shelly-3em"
    HOMEWIZARD_V1 = "homewizard-v1"
    HOMEWIZARD_V2 = "homewizard-v2"
    HOME_ASSISTANT = "home-assistant"


Entities = list[str] | None


def meter(
    device: Annotated[Device, typer.Argument(metavar="DEVICE", help=f"One of {', '.join(Device)}.")],
    address: Annotated[str, typer.Argument(help="The device's address, such as http://192.168.1.20.")],
    area: Annotated[str, typer.Option(help="The area whose fuse it measures.")],
    circuit: Annotated[str | None, typer.Option(help="The circuit, if it is not the whole area.")] = None,
    service: Annotated[str, typer.Option(help="Where Valleyfill is served.")] = "http://127.0.0.1:8000",
    every: Annotated[float, typer.Option(metavar="SECONDS", help="From one reading to the next.")] = 5,
    once: Annotated[bool, typer.Option("--once", help="Post one reading, print it, and stop.")] = False,
    user: Annotated[str, typer.Option(help="A Shelly's user name.")] = "admin",
    ca_file: Annotated[Path | None, typer.Option(help="The CA certificate to trust for the device's HTTPS.")] = None,
    power: Annotated[str | None, typer.Option(metavar="ENTITY", help="Home Assistant: the total power.")] = None,
    current: Annotated[
        Entities, typer.Option(metavar="ENTITY", help="Home Assistant: a phase's current; give L1, L2 and L3 in turn.")
    ] = None,
    phase_power: Annotated[
        Entities, typer.Option(metavar="ENTITY", help="Home Assistant: a phase's power; give L1, L2 and L3 in turn.")
    ] = None,
    voltage: Annotated[float, typer.Option(help="Home Assistant: turns --phase-power into currents.")] = 230,
    invert: Annotated[bool, typer.Option("--invert", help="Home Assistant: its powers count export as +.")] = False,
) -> None:
    """Poll a meter, and post its readings to the service.

    VALLEYFILL_KEY holds the service's key, and VALLEYFILL_METER_SECRET the device's password or token.
    """
    from app.feeds.fetching import open_client
    from app.feeds.meters import HomeAssistant
    from app.feeds.relay import KEY_VARIABLE, Relay

    if not 1 <= every <= 3600:
        raise RefusalError("--every", "must be from 1 to 3600 seconds")
    for option, name in (("--area", area), ("--circuit", circuit)):
        if name == "":
            raise RefusalError(option, "must not be empty")
    read = _reader(device, HomeAssistant(power, current or (), phase_power or (), voltage, invert))
    with (
        open_client(_address("--service", service), _bearer(KEY_VARIABLE)) as posting,
        _device_client(device, _address("ADDRESS", address), user, ca_file) as polling,
    ):
        relay = Relay(partial(read, polling), posting, area, circuit, _warn)
        if once:
            if (reading := relay.step()) is None:
                raise typer.Exit(1)
            print(json.dumps(reading))
            return
        with suppress(KeyboardInterrupt):
            while True:
                due_s = monotonic() + every
                relay.step()
                sleep(max(due_s - monotonic(), 0))


def _warn(text: str) -> None:
    print(f"valleyfill: {text}", file=sys.stderr, flush=True)


def _reader(device: Device, sensors: "HomeAssistant") -> "Callable[[Client], Measurement]":
    from app.feeds import meters

    phases = {"--current": sensors.currents, "--phase-power": sensors.phase_powers}
    given = [name for name, value in {"--power": sensors.power, **phases, "--invert": sensors.invert}.items() if value]
    if given and device != Device.HOME_ASSISTANT:
        raise RefusalError(given[0], "is only for home-assistant")
    if device == Device.HOME_ASSISTANT and given in ([], ["--invert"]):
        raise RefusalError("--power", "is required, unless there is --current or --phase-power")
    for option, entities in phases.items():
        if len(entities) not in (0, 3):
            raise RefusalError(option, "give it three times, for L1, L2 and L3")
    if not 50 <= sensors.voltage <= 1000:
        raise RefusalError("--voltage", "must be from 50 to 1000, phase to neutral")
    readers: dict[Device, Callable[[Client], Measurement]] = {
        Device.SHELLY: meters.read_shelly,
        Device.SHELLY_MONOPHASE: meters.read_shelly_monophase,
        Device.SHELLY_3EM: meters.read_shelly_3em,
        Device.HOMEWIZARD_V1: meters.HomeWizard("/api/v1/data", "active_"),
        Device.HOMEWIZARD_V2: meters.HomeWizard("/api/measurement", ""),
        Device.HOME_ASSISTANT: sensors,
    }
    return readers[device]


def _device_client(device: Device, address: str, user: str, ca_file: Path | None) -> "Client":
    from httpx2 import BasicAuth, DigestAuth

    from app.feeds.fetching import open_client
    from app.feeds.relay import SECRET_VARIABLE

    # A P1's certificate names its serial number, not its address.
    tls = None if ca_file is None else _trusting(ca_file, check_hostname=device != Device.HOMEWIZARD_V2)
    if device == Device.HOME_ASSISTANT:
        return open_client(address, _bearer(SECRET_VARIABLE), tls=tls)
    if device == Device.HOMEWIZARD_V2:
        if tls is None and address.lower().startswith("https"):
            raise RefusalError("--ca-file", "is required: give HomeWizard's CA certificate, from its API's manual")
        return open_client(address, _bearer(SECRET_VARIABLE) | {"X-Api-Version": "2"}, tls=tls)
    if device == Device.HOMEWIZARD_V1 or not (password := os.environ.get(SECRET_VARIABLE)):
        return open_client(address, tls=tls)
    return open_client(
        address, auth=(BasicAuth if device == Device.SHELLY_3EM else DigestAuth)(user, password), tls=tls
    )


def _trusting(ca_file: Path, *, check_hostname: bool) -> "SSLContext":
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = check_hostname
    try:
        context.load_verify_locations(ca_file)
    except OSError:
        raise RefusalError("--ca-file", f"{ca_file} cannot be read as a PEM certificate") from None
    return context


def _bearer(variable: str) -> dict[str, str]:
    if not (secret := os.environ.get(variable, "").strip()):
        raise RefusalError(variable, "is not set; put the key or token in this environment variable")
    if not re.fullmatch("[ -~]+", secret):
        raise RefusalError(variable, "holds characters that no key or token has; paste it again")
    return {"Authorization": f"Bearer {secret}"}


def _address(option: str, text: str) -> str:
    """Check an address. A refusal does not repeat it, since it may hold a password."""
    from httpx2 import URL, InvalidURL

    with suppress(InvalidURL, ValueError):
        url = URL(text)
        if url.userinfo or url.query:
            raise RefusalError(option, "must hold no password and no query; secrets go in environment variables")
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return text
    raise RefusalError(option, "must be like http://host or https://host:port")
