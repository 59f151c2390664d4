"""A charger's OCPP link, as an operator sees it."""

from typing import Annotated, Any, Literal

from pydantic import Field
from typing_extensions import TypedDict

from app.documents.fields import Document, Name, Stamp, Whole


class ConnectorState(TypedDict):
    """Connector 0 is the charger itself. `status` and `error` are in the charger's own words."""

    connector: int
    status: str
    error: str | None


class AcceptedProfile(TypedDict):
    accepted_at: Stamp
    request: dict[str, Any]


class LoggedFrame(TypedDict):
    at: Stamp
    direction: Literal["in", "out"]
    text: str


class LinkDocument(TypedDict):
    """`path` follows the service's address, with ws:// or wss:// before that.

    `safe_current_a` is what each connector may give if the service or the link dies. `frames` are empty in a list.
    """

    charger: str
    path: str
    status: Literal["never_connected", "connected", "disconnected"]
    protocol: str | None
    last_seen_at: Stamp | None
    vendor: str | None
    model: str | None
    firmware: str | None
    connectors: list[ConnectorState]
    problems: list[str]
    safe_current_a: float
    last_profile: AcceptedProfile | None
    frames: list[LoggedFrame]


class RemoteStart(Document):
    connector: Annotated[int, Field(ge=1, le=10_000), Whole] = 1
    driver: Annotated[Name, Field(max_length=20)] = "valleyfill"
    """The id tag to start with."""
