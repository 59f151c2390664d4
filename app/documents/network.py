"""Networks, as they are uploaded and as they are reported."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from app.documents.assembly import network_of
from app.documents.fields import Document, FieldError, Stamp, Whole
from app.grid.network import Network

BusIndex = Annotated[int, Field(ge=0, le=2**31 - 1), Whole]


class NetworkDocument(Document):
    pandapower: dict[str, Any]
    """What `pandapower.to_json` writes."""
    min_voltage_pu: Annotated[float, Field(ge=0, le=1.5)] = 0.9
    max_voltage_pu: Annotated[float, Field(ge=0.5, le=10)] = 1.1
    max_loading_percent: Annotated[float, Field(gt=0, le=1e9)] = 100
    own_limits: bool = True
    """An element's own `min_vm_pu`, `max_vm_pu`, `max_loading_percent` or `in_ka` holds where it is the narrower."""
    by_phase: bool | None = None
    """Hold the limits on each phase. Left out, that is done if the file has zero-sequence data; true assumes it."""
    max_unbalance_percent: Annotated[float, Field(gt=0, le=100)] = 2
    """By phase: the most negative-sequence voltage, over the positive."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise FieldError("min_voltage_pu", "must be below max_voltage_pu")
        _ = self.network  # building it finds what is wrong with it
        return self

    @cached_property
    def network(self) -> Network:
        limits = self.min_voltage_pu, self.max_voltage_pu, self.max_loading_percent
        network = network_of(self.pandapower, *limits, by_phase=self.by_phase, own_limits=self.own_limits)
        return replace(network, max_unbalance_percent=self.max_unbalance_percent)


class ProblemNetwork(NetworkDocument):
    reconfigure: bool = False
    """Any line may be switched; those out of service are the open ties."""


class NetworkSlots(TypedDict):
    """The power flow's results, with one entry a slot; null where it did not converge.

    By phase, they are those of the worst phase. A balanced flow has no unbalance.
    """

    min_voltage_pu: list[float | None]
    min_voltage_bus: list[int | None]
    max_loading_percent: list[float | None]
    max_loading_branch: list[str | None]
    max_angle_degree: list[float | None]
    losses_kw: list[float | None]
    max_unbalance_percent: NotRequired[list[float | None]]


class BrokenLimit(TypedDict):
    limit: str
    start: Stamp
    end: Stamp


class NetworkReport(TypedDict):
    losses_kwh: float | None
    min_voltage_pu: float | None
    max_loading_percent: float | None
    converged: bool
    open_lines: list[list[int]]
    slots: NetworkSlots
    broken_by_base_load: list[BrokenLimit]
