"""What publishers document about their exports but leave out of the files."""

from dataclasses import dataclass, field

from app.importers.headings import says
from app.importers.table import Table


@dataclass(frozen=True)
class Layout:
    publisher: str = ""
    headings: tuple[str, ...] = ()  # patterns, each of which some heading must fit
    title: str = ""  # a pattern that the title must fit
    date_order: str | None = None  # where the dates cannot show it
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
    Layout("EMI", title="emieagovtnz", date_order="dmy", zone="Pacific/Auckland"),
    Layout("EMI", ("^periodstart$", "^periodend$", "^regionid$", "^region$"), zone="Pacific/Auckland"),
    Layout("Enedis", ("^horodate$", "^identifiantprm$"), zone="Europe/Paris", stamps="end"),
    Layout("Enedis", title="identifiantprm", zone="Europe/Paris", stamps="end"),
    Layout("Energinet", ("^(hour|time)(utc|dk)$", "^pricearea$"), units={"^(spot|dayahead)price": "MWh"}),
    Layout(
        "NESO", ("^settlementperiod$", "^nd$", "^tsd$"), zone="Europe/London", units={"^(nd|tsd)$|generation": "MW"}
    ),
    Layout("Nord Pool", ("^deliverystartcet$", "^deliveryendcet$"), units={"": "MWh"}),
    Layout("Nord Pool", ("^entryperarea",), units={"^entryperarea": "price/MWh"}),
    Layout("Octopus Energy", ("^validfrom$", "^value(inc|exc)vat$"), units={"^value": "p/kWh"}),
    Layout("Octopus Energy", ("^intervalstart$", "^intervalend$", "^consumption$"), units={"^consumption$": "kWh"}),
    Layout("OMIE", title="^omie", date_order="dmy", zone="Europe/Madrid"),
    Layout("PJM", ("^datetimebeginning(utc|ept)$",), date_order="mdy", units={r"price|\blmp\b": "USD/MWh"}),
    Layout("SMARD", ("(original|berechnete|calculated)(auflosungen|resolutions)",), zone="Europe/Berlin"),
]


def layout_of(table: Table) -> Layout:
    fitting = (each for each in _LAYOUTS if all(map(table.saying, each.headings)) and says(table.title, each.title))
    return next(fitting, Layout())
