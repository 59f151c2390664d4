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


class Line(Element):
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


class Trafo(Element):
    hv_bus: Index
    lv_bus: Index
    sn_mva: Size
    vn_hv_kv: Size
    vn_lv_kv: Size
    vk_percent: Size
    vkr_percent: Amount
    pfe_kw: Amount = 0
    i0_percent: Amount = 0
    shift_degree: Number = 0
    parallel: Count = 1
    df: Size = 1
    leakage_resistance_ratio_hv: Annotated[float, Field(ge=0, le=1)] = 0.5
    leakage_reactance_ratio_hv: Annotated[float, Field(ge=0, le=1)] = 0.5
    tap_changer_type: Literal["Ratio", "Symmetrical", "Ideal"] | None = None
    tap_phase_shifter: bool | None = None  # how files from before pandapower 3 give the type
    tap_side: Literal["hv", "lv"] | None = None
    tap_pos: Position | None = None
    tap_neutral: Position = 0
    tap_min: Position | None = None
    tap_max: Position | None = None
    tap_step_percent: Position = 0
    tap_step_degree: Number = 0


class Injection(Element):
    bus: Index
    p_mw: Number
    q_mvar: Number = 0
    scaling: Number = 1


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
    et: Literal["b", "l", "t"]
    closed: bool = True
    z_ohm: Amount = 0


class Infeed(Element):
    bus: Index
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1
    va_degree: Number = 0


SUPPORTED = ("bus", "line", "trafo", "load", "sgen", "shunt", "switch", "ext_grid")
NOT_ELECTRICAL = ("res_", "measurement", "bus_geodata", "line_geodata")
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
                    message = f"is not supported; a network may hold {', '.join(SUPPORTED)}"
                    raise FieldError(f"pandapower.{name[:40]}[{index}]", message)
    return tables


def rows_of(tables: dict[str, Any], name: str) -> dict[Any, dict[str, Any]]:
    if name not in tables:
        return {}
    try:
        table = json.loads(tables[name]["_object"])
        columns, index = [str(column) for column in table["columns"]], table["index"]
        rows = [{k: v for k, v in zip(columns, row, strict=True) if v is not None} for row in table["data"]]
        found = dict(zip((tuple(each) if isinstance(each, list) else each for each in index), rows, strict=True))
    except (KeyError, TypeError, ValueError, RecursionError):
        raise FieldError(f"pandapower.{name[:40]}", "is not a table as pandapower.to_json writes it") from None
    if len(found) != len(rows):
        raise FieldError(f"pandapower.{name[:40]}", "has an index twice")
    return found


def elements_of(tables: dict[str, Any], name: str, model: type[Row]) -> dict[int, Row]:
    rows, found = rows_of(tables, name), {}
    if len(rows) > MOST_ROWS:
        raise FieldError(f"pandapower.{name}", f"has more than {MOST_ROWS} rows")
    for index, row in rows.items():
        if type(index) is not int or not 0 <= index < 2**31:
            raise FieldError(f"pandapower.{name}", "must be indexed by whole numbers from 0")
        for column, value in row.items():
            if value and column.startswith(UNSUPPORTED_COLUMNS) and row.get("in_service", True):
                raise FieldError(f"pandapower.{name}[{index}].{column[:40]}", "is not supported; it must be 0 or empty")
        try:
            found[index] = model.model_validate(row)
        except ValidationError as error:
            refusal = refusal_of(error.errors())
            raise FieldError(f"pandapower.{name}[{index}].{refusal.field}", refusal.message) from None
    return found
