"""A charger's OCPP link as an operator sees it, and the commands that go over it."""

from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from app.documents.fields import Document, FieldError, Name, Stamp, Whole

Connector = Annotated[int, Field(ge=1, le=10_000), Whole]
CommandType = Literal["reset", "unlock", "stop", "get_configuration", "set_configuration"]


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


class UpstreamState(TypedDict):
    """`waiting` counts the messages that the back office has yet to get."""

    status: Literal["connected", "disconnected"]
    waiting: int
    error: str | None


class LinkDocument(TypedDict):
    """`path` follows the service's address, with ws:// or wss:// before that.

    `safe_current_a` is what each connector may give if the service or the link dies. `frames` are empty in a list.
    `habits` are the ways in which the charger has been found to depart from the standard.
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
    habits: list[str]
    upstream: UpstreamState | None
    safe_current_a: float
    last_profile: AcceptedProfile | None
    frames: list[LoggedFrame]


class RemoteStart(Document):
    connector: Connector = 1
    driver: Annotated[Name, Field(max_length=20)] = "valleyfill"
    """The id tag to start with."""


class Command(Document):
    type: CommandType
    connector: Connector | None = None
    """For `unlock` and `stop`; 1 by default."""
    key: Annotated[Name, Field(max_length=101)] | None = None
    """A configuration key; in OCPP 2.0.1 `Component.Variable`. Without it, `get_configuration` reads many."""
    value: Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f\x7f]*$")] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        is_setting = self.type == "set_configuration"
        fitting = {
            "connector": self.type in ("unlock", "stop"),
            "key": is_setting or self.type == "get_configuration",
            "value": is_setting,
        }
        for name, fits in fitting.items():
            if getattr(self, name) is not None and not fits:
                raise FieldError(name, f"does not belong in a {self.type} command")
            if getattr(self, name) is None and fits and is_setting:
                raise FieldError(name, "is required for set_configuration")
        return self


class CommandAnswer(TypedDict):
    """`status` is the charger's own word, or `NoAnswer`. A secret among the `values` is `***`."""

    status: str
    values: NotRequired[dict[str, str]]


class CommandRecord(TypedDict):
    """`by` is the id of the API key that gave the command. `status` is null until there is an answer."""

    at: Stamp
    by: str
    type: CommandType | Literal["start"]
    connector: int | None
    key: str | None
    value: str | None
    status: str | None


class WaitingMessage(TypedDict):
    """A charger's message as it came. One that `is_set_aside` was answered with an error, and is tried again later."""

    action: str
    payload: dict[str, Any]
    is_set_aside: bool


class RefusedCharger(TypedDict):
    """`area` is the charger's, or else that of the valid key that it showed. One that is not `known` can be adopted."""

    id: str
    reason: str
    last_at: Stamp
    count: int
    area: str | None
    known: bool


class Adoption(Document):
    area: Name | None = None
    """By default, that of the key that the charger showed."""


class AdoptedCharger(TypedDict):
    """`key` is the password to give to the charger; null where the one that it showed reaches it already."""

    id: str
    area: str
    max_power_kw: float
    key: str | None
