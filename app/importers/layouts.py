"""What publishers document about their exports but leave out of the files."""

from dataclasses import dataclass, field

from app.importers.table import Table


@dataclass(frozen=True)
class Layout:
    publisher: str = ""
    headings: tuple[str, ...] = ()  # patterns, each of which some heading must fit
    zone: str | None = None
    stamps: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # by the pattern of a heading


_LAYOUTS = [
    Layout(
        "AEMO",
        ("^(settlementdate|intervaldatetime)$", "^region(id)?$", "^(rrp|(total|operational)demand)$"),
        zone="+10:00",
        stamps="end",
        units={"^rrp$": "MWh", "demand$": "MW"},
    ),
    Layout("EMI", ("^tradingperiod$", "^(regionid|pointofconnection)$"), zone="Pacific/Auckland"),
    Layout("Energinet", ("^(hour|time)(utc|dk)$", "^pricearea$"), units={"^(spot|dayahead)price": "MWh"}),
    Layout(
        "NESO", ("^settlementperiod$", "^nd$", "^tsd$"), zone="Europe/London", units={"^(nd|tsd)$|generation": "MW"}
    ),
    Layout("Nord Pool", ("^deliverystartcet$", "^deliveryendcet$"), units={"": "MWh"}),
    Layout("Octopus Energy", ("^validfrom$", "^value(inc|exc)vat$"), units={"^value": "p/kWh"}),
    Layout("Octopus Energy", ("^intervalstart$", "^intervalend$", "^consumption$"), units={"^consumption$": "kWh"}),
    Layout("SMARD", ("(original|berechnete|calculated)(auflosungen|resolutions)",), zone="Europe/Berlin"),
]


def layout_of(table: Table) -> Layout:
    return next((layout for layout in _LAYOUTS if all(map(table.saying, layout.headings))), Layout())
