"""The tables of a pandapower file, read as plain JSON.

pandapower's own reader imports modules and opens files that a document names, so it never sees an upload.
"""

import json
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from app.documents.fields import FieldError, refusal_of

MOST_ROWS = 20_000
Index = Annotated[int, Field(ge=0, le=2**31 - 1)]
Size = Annotated[float, Field(ge=1e-9, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Count = Annotated[int, Field(ge=1, le=1000)]
Position = Annotated[float, Field(ge=-100, le=100)]


class Element(BaseModel):
    """A row of a pandapower table, with the columns that a power flow needs. Empty cells take their defaults."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, frozen=True)

    in_service: bool = True


class Bus(Element):
    vn_kv: Annotated[float, Field(ge=0.01, le=2000)]
    geo: Any = None
    min_vm_pu: Amount = 0
    max_vm_pu: Amount = 1e9


class Rated(Element):
    max_loading_percent: Amount | None = None


class Line(Rated):
    from_bus: Index
    to_bus: Index
    length_km: Size
    r_ohm_per_km: Amount
    x_ohm_per_km: Number
    c_nf_per_km: Amount = 0
    g_us_per_km: Amount = 0
    max_i_ka: Size | None = None
    df: Size = 1
    parallel: Count = 1
    r0_ohm_per_km: Amount | None = None
    x0_ohm_per_km: Number | None = None
    c0_nf_per_km: Amount = 0


class Tapped(Rated):
    pfe_kw: Amount = 0
    i0_percent: Amount = 0
    tap_changer_type: Literal["Ratio", "Symmetrical", "Ideal"] | None = None
    tap_phase_shifter: bool | None = None  # how files from before pandapower 3 give the type
    tap_side: Literal["hv", "mv", "lv"] | None = None
    tap_pos: Position | None = None
    tap_neutral: Position | None = None
    tap_min: Position | None = None
    tap_max: Position | None = None
    tap_step_percent: Position = 0
    tap_step_degree: Number = 0


class Trafo(Tapped):
    hv_bus: Index
    lv_bus: Index
    sn_mva: Size
    vn_hv_kv: Size
    vn_lv_kv: Size
    vk_percent: Size
    vkr_percent: Amount
    shift_degree: Number = 0
    parallel: Count = 1
    df: Size = 1
    leakage_resistance_ratio_hv: Annotated[float, Field(ge=0, le=1)] = 0.5
    leakage_reactance_ratio_hv: Annotated[float, Field(ge=0, le=1)] = 0.5
    vector_group: Any = None
    vk0_percent: Amount | None = None
    vkr0_percent: Amount = 0
    mag0_percent: Amount | None = None
    mag0_rx: Amount = 0
    si0_hv_partial: Amount = 0.9


class Trafo3w(Tapped):
    hv_bus: Index
    mv_bus: Index
    lv_bus: Index
    vn_hv_kv: Size
    vn_mv_kv: Size
    vn_lv_kv: Size
    sn_hv_mva: Size
    sn_mv_mva: Size
    sn_lv_mva: Size
    vk_hv_percent: Size  # between high and middle; the next are middle and low, and low and high
    vk_mv_percent: Size
    vk_lv_percent: Size
    vkr_hv_percent: Amount
    vkr_mv_percent: Amount
    vkr_lv_percent: Amount
    shift_mv_degree: Number = 0
    shift_lv_degree: Number = 0
    tap_at_star_point: bool = False
    loss_side: Literal["hv", "mv", "lv"] = "hv"


class Impedance(Element):
    from_bus: Index
    to_bus: Index
    sn_mva: Size
    rft_pu: Number
    xft_pu: Number
    rtf_pu: Number | None = None
    xtf_pu: Number | None = None
    gf_pu: Number = 0
    bf_pu: Number = 0
    gt_pu: Number = 0
    bt_pu: Number = 0


class Ward(Element):
    bus: Index
    ps_mw: Number = 0
    qs_mvar: Number = 0
    pz_mw: Number = 0
    qz_mvar: Number = 0


class ExtendedWard(Ward):
    r_ohm: Amount
    x_ohm: Number
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)]


class Injection(Element):
    bus: Index
    p_mw: Number
    q_mvar: Number = 0
    scaling: Number = 1
    profile: Any = None


class Generator(Injection):
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1
    slack: bool = False


class UnevenInjection(Element):
    bus: Index
    p_a_mw: Number = 0
    p_b_mw: Number = 0
    p_c_mw: Number = 0
    q_a_mvar: Number = 0
    q_b_mvar: Number = 0
    q_c_mvar: Number = 0
    scaling: Number = 1
    type: Any = None


class ShuntRow(Element):
    bus: Index
    p_mw: Number = 0
    q_mvar: Number
    vn_kv: Size | None = None
    step: Annotated[int, Field(ge=0, le=100)] = 1
    max_step: Annotated[int, Field(ge=0, le=100)] = 1


class Switch(Element):
    bus: Index
    element: Index
    et: Literal["b", "l", "t", "t3"]
    closed: bool = True
    z_ohm: Amount = 0
    in_ka: Amount | None = None


class Infeed(Element):
    bus: Index
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1
    va_degree: Number = 0


SUPPORTED = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "ext_grid", "shunt", "ward", "xward"),
    *("load", "asymmetric_load", "sgen", "asymmetric_sgen", "gen", "storage"),
)
NOT_ELECTRICAL = ("res_", "measurement", "bus_geodata", "line_geodata", "controller", "output_writer", "protection")
MOST_CELLS = 3_000_000  # in one table
UNSUPPORTED_COLUMNS = ("const_z", "const_i", "tap_dependency_table", "step_dependency_table", "tap2_changer_type")
Row = TypeVar("Row", bound=Element)


def tables_of(document: dict[str, Any]) -> dict[str, Any]:
    """Return a pandapower file's tables, or refuse a kind of element that the power flow would leave out."""
    tables = document.get("_object")
    if document.get("_class") != "pandapowerNet" or not isinstance(tables, dict):
        raise FieldError("pandapower", "must be what pandapower.to_json writes")
    for name, table in tables.items():
        is_table = isinstance(table, dict) and table.get("_class") == "DataFrame"
        if is_table and name not in SUPPORTED and not name.startswith(NOT_ELECTRICAL):
            for index, row in rows_of(tables, name).items():
                if row.get("in_service", any("bus" in column for column in row)):
                    message = (
                        "is not supported; put it out of service, or replace it with a load, an sgen or an impedance"
                    )
                    raise FieldError(f"pandapower.{name[:40]}[{index}]", message)
    return tables


def rows_of(tables: dict[str, Any], name: str) -> dict[Any, dict[str, Any]]:
    if name not in tables:
        return {}
    columns, index, data = read_table(tables[name], name)
    try:
        rows = [{k: v for k, v in zip(columns, row, strict=True) if v is not None} for row in data]
        found = dict(zip((tuple(each) if isinstance(each, list) else each for each in index), rows, strict=True))
    except (TypeError, ValueError):
        raise _no_table(name) from None
    if len(found) != len(rows):
        raise FieldError(f"pandapower.{name[:40]}", "has an index twice")
    return found


def read_table(written: Any, name: str) -> tuple[list[str], Any, Any]:
    """Return a table's columns, index and rows."""
    try:
        is_small = sum(map(written["_object"].count, ",[{")) <= MOST_CELLS
        table = json.loads(written["_object"]) if is_small else None
        if table is not None:
            return [str(column) for column in table["columns"]], table["index"], table["data"]
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise _no_table(name) from None
    raise _no_table(name) if is_small else FieldError(f"pandapower.{name[:40]}", f"has more than {MOST_CELLS:,} cells")


def _no_table(name: str) -> FieldError:
    return FieldError(f"pandapower.{name[:40]}", "is not a table as pandapower.to_json writes it")


def elements_of(tables: dict[str, Any], name: str, model: type[Row]) -> dict[int, Row]:
    rows, found = rows_of(tables, name), {}
    if len(rows) > MOST_ROWS:
        raise FieldError(f"pandapower.{name}", f"has more than {MOST_ROWS} rows")
    for index, row in rows.items():
        if type(index) is not int or not 0 <= index < 2**31:
            raise FieldError(f"pandapower.{name}", "must be indexed by whole numbers from 0")
        for column, value in row.items():
            if value and column.startswith(UNSUPPORTED_COLUMNS) and row.get("in_service", True):
                raise FieldError(
                    f"pandapower.{name}[{index}].{column[:40]}", "is not supported; set it to 0 or leave it empty"
                )
        try:
            found[index] = model.model_validate(row)
        except ValidationError as error:
            refusal = refusal_of(error.errors())
            raise FieldError(f"pandapower.{name}[{index}].{refusal.field}", refusal.message) from None
    return found
