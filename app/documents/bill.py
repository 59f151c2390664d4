"""What a site has paid in a month."""

from typing_extensions import TypedDict

from app.documents.plan import Span


class BillParts(TypedDict):
    """`total` is `import_cost` less `export_income` plus `demand_charge`."""

    total: float
    import_kwh: float
    import_cost: float
    export_kwh: float
    export_income: float
    demand_charge: float
    peak_kw: float
    billed_kw: float | None


class MonthBill(Span):
    """A local calendar month so far, beside the same month with every car charged at once.

    `metered` is the fraction of its quarter-hours that come from readings; the others are base load plus charging.
    `unpriced_kwh` were imported while no tariff was known, and count as free.
    """

    month: str
    managed: BillParts
    unmanaged: BillParts
    metered: float
    unpriced_kwh: float
