"""An area's network with what can be controlled in it, and advice on how."""

from functools import cached_property
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import Field, RootModel, model_validator
from typing_extensions import TypedDict

from app.documents.fields import Document, FieldError, Name, Power, Seed, Stamp, TimeLimit, Whole, parse
from app.documents.load_profiles import LoadProfiles, load_profiles
from app.documents.network import BusIndex, NetworkDocument
from app.grid.network import Tap

AdviceKind = Literal["volt_var", "reconfiguration", "balancing"]
Indices = Annotated[list[BusIndex], Field(max_length=20_000)]
PerDay = Annotated[int, Field(ge=0, le=200), Whole]
Counts = Annotated[dict[Annotated[str, Field(pattern="^[0-9]{1,9}$")], PerDay], Field(max_length=20_000)]


class Converter(Document):
    """One of the converters on the area's DC link."""

    id: Name
    bus: BusIndex
    transformer: BusIndex
    """The transformer that feeds its bus."""
    rating_kw: Power


class AreaNetwork(NetworkDocument):
    """An area's network, and the devices in it that advice may move. Devices go by their pandapower index."""

    taps: Indices | None = None
    """The transformers whose taps may move; by default all that have a tap changer."""
    tap_steps_per_day: PerDay = 30
    capacitors: Indices | None = None
    """The shunts that may switch; by default all."""
    capacitor_switchings_per_day: PerDay = 1
    switchable_lines: Indices | None = None
    """The lines that may switch; by default all."""
    line_switchings_per_day: PerDay = 4
    converters: Annotated[list[Converter], Field(max_length=100)] = Field(default_factory=list)
    use_profiles: bool = False
    """Loads follow the profiles of a SimBench file, on the same weekday of the season."""

    @cached_property
    def profiles(self) -> LoadProfiles | None:
        return load_profiles(self.pandapower, self.network) if self.use_profiles else None

    def without_unused_profiles(self) -> Self:
        """Leave out the profile tables that are not read, which are most of a SimBench file."""
        tables = dict(self.pandapower["_object"])
        written = tables.pop("profiles", None)
        tables |= {"profiles": {"load": written["load"]}} if self.use_profiles else {}
        return self.model_copy(update={"pandapower": self.pandapower | {"_object": tables}})

    @model_validator(mode="after")
    def _controls_exist(self) -> Self:
        network, _ = self.network, self.profiles
        lines = {branch.index for branch in network.branches if branch.kind == "line"}
        known = {
            "taps": (
                self.tap_changers,
                "transformer with tap_changer_type, tap_side, tap_pos, tap_neutral and a range",
            ),
            "capacitors": ({shunt.index for shunt in network.capacitors}, "shunt in service"),
            "switchable_lines": (lines, "line"),
        }
        for name, (indices, what) in known.items():
            for place, index in enumerate(getattr(self, name) or ()):
                if index not in indices:
                    raise FieldError(f"{name}[{place}]", f"{index} is no {what}")
        for place, converter in enumerate(self.converters):
            earlier = self.converters[:place]
            if converter.bus not in network.node_of:
                raise FieldError(f"converters[{place}].bus", f"there is no bus {converter.bus} in service")
            if ("trafo", converter.transformer) not in network.number:
                raise FieldError(f"converters[{place}].transformer", f"there is no transformer {converter.transformer}")
            if any(converter.id == each.id or converter.transformer == each.transformer for each in earlier):
                raise FieldError(f"converters[{place}]", "needs an id and a transformer of its own")
        return self

    @property
    def tap_changers(self) -> dict[int, Tap]:
        taps = (
            (each.index, each.transformer.tap)
            for each in self.network.branches
            if each.kind == "trafo" and each.transformer and all(each.closed)
        )
        return {
            index: tap
            for index, tap in taps
            if tap and tap.lowest is not None and tap.highest is not None and tap.lowest <= tap.position <= tap.highest
        }


def network_from(body: bytes) -> AreaNetwork:
    """Parse an area's network, or a pandapower file by itself."""
    given = parse(RootModel[dict[str, Any]], body).root
    return parse(AreaNetwork, {"pandapower": given} if "_class" in given else given)


class AdviceRequest(Document):
    method: Literal["auto", "bpso", "bgwo"] = "auto"
    seed: Seed = 0
    time_limit_s: TimeLimit = 60
    tap_steps_today: Counts = Field(default_factory=dict)
    """By transformer: steps made today, other than on this service's advice. Likewise the next two."""
    capacitor_switchings_today: Counts = Field(default_factory=dict)
    line_switchings_today: Counts = Field(default_factory=dict)


class Commitment(Document):
    advice: Name
    """The id of the advice that will be carried out. It must be the latest of its kind."""


class Step(TypedDict):
    """A setting that holds from `start` until the next step. A converter's kW are fed into its bus."""

    start: Stamp
    taps: NotRequired[dict[str, int]]
    capacitors: NotRequired[dict[str, int]]
    open_lines: NotRequired[list[int]]
    converters_kw: NotRequired[dict[str, float]]


class Effect(TypedDict):
    """The network's losses, voltages and loading over the advice's hours, with the charging that is planned."""

    converged: bool
    losses_kwh: float
    min_voltage_pu: float
    max_voltage_pu: float
    max_loading_percent: float


class Advice(TypedDict):
    id: str
    kind: AdviceKind
    method: str
    made_at: Stamp
    end: Stamp
    carried_out: bool
    steps: list[Step]
    before: Effect
    after: Effect


class DrawnBus(TypedDict):
    bus: int
    name: NotRequired[str | None]
    x: float | None
    y: float | None
    is_infeed: bool
    voltage_pu: float | None
    charging_kw: float
    min_voltage_pu: float
    max_voltage_pu: float
    phase_voltages_pu: list[float] | None
    unbalance_percent: float | None


class DrawnBranch(TypedDict):
    kind: str
    index: int
    name: NotRequired[str | None]
    from_bus: int
    to_bus: int
    closed: bool
    loading_percent: float | None
    max_loading_percent: float
    phase_loadings_percent: list[float] | None


class NetworkState(TypedDict):
    """The network in one slot, with each bus's charging at its peak. Buses that switches join count as one.

    By phase, a voltage or a loading is that of the worst phase. `advice` lists the kinds of which there is some, and
    `notes` say what was assumed in reading the file.
    """

    at: Stamp
    converged: bool
    min_voltage_pu: float
    max_voltage_pu: float
    max_loading_percent: float
    buses: list[DrawnBus]
    branches: list[DrawnBranch]
    advice: list[AdviceKind]
    by_phase: bool
    max_unbalance_percent: float
    dead_buses: list[int]
    notes: list[str]
