"""The comparison finds what would break an old client, and lets additions pass."""

from functools import reduce
from operator import getitem
from typing import Annotated

import pytest
import typer

from tests.release.compatibility import answer_changes, command_breaks, input_breaks, openapi_breaks
from tests.release.interface import command_tree
from tests.release.recordings import read

REMOVED = object()
SCHEMAS, PROFILE = "components schemas", "paths /v1/sessions/{id}/charging-profile get"
CHARGER = f"{SCHEMAS} ChargerSettings"


def breaks_after(place, value):
    """The findings once the first release's description has this value at this place."""
    edited = read("0001", "openapi")
    *steps, last = (int(word) if len(word) == 1 else word for word in place.split())
    parent = reduce(getitem, steps, edited)
    if value is REMOVED:
        del parent[last]
    else:
        parent[last] = value
    return list(openapi_breaks(read("0001", "openapi"), edited))


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        ("paths /v1/keys post", REMOVED, "POST /v1/keys: gone"),
        (f"{PROFILE} parameters 1", REMOVED, "query.ocpp: gone"),
        (f"{PROFILE} responses 404", REMOVED, "404: gone"),
        (f"{PROFILE} responses 200 headers Withheld-Kwh", REMOVED, "Withheld-Kwh: gone"),
        ("paths /v1/areas/{id}/series/{kind} post requestBody content text/csv", REMOVED, "text/csv: gone"),
        (f"{CHARGER} properties voltage", REMOVED, "voltage: gone"),
        (f"{CHARGER} properties unit enum", ["A"], "unit: value 'W' gone"),
        (f"{CHARGER} properties bus anyOf 1", REMOVED, "bus: type null gone"),
        (f"{SCHEMAS} LiveSchedule properties bill", REMOVED, "bill: gone"),
        (f"{SCHEMAS} FleetLoad properties", {}, ": gone"),
        (f"{SCHEMAS} ErrorDocument properties title", REMOVED, "title: gone"),
        (f"{SCHEMAS} JobDocument properties status enum", ["queued", "running", "failed"], "'succeeded' gone"),
        (f"{SCHEMAS} LiveSchedule required", [], "may newly be absent"),
        (f"{SCHEMAS} LiveSchedule properties version type", ["integer", "null"], "version: may newly be null"),
        (f"{CHARGER} required", ["area", "max_power_kw", "bus"], "bus: newly required"),
        (f"{PROFILE} parameters 1 required", True, "query.ocpp: newly required"),
        ("paths /health get security", [{"key": []}], "a key is newly required"),
        (f"{CHARGER} properties voltage maximum", 1000, "voltage: maximum narrowed"),
        (f"{CHARGER} properties voltage exclusiveMinimum", 50, "voltage: minimum narrowed"),
        (f"{CHARGER} properties voltage type", "integer", "voltage: type number gone"),
        (f"{CHARGER} properties voltage default", 240, "voltage default: 230 became 240"),
        (f"{CHARGER} properties phases anyOf 0 minimum", 2, "phases: minimum narrowed"),
        (f"{CHARGER} properties area pattern", "^[a-z]+$", "area: pattern narrowed"),
        (f"{CHARGER} properties area enum", ["a"], "area: enum narrowed"),
        (f"{SCHEMAS} AreaCircuit properties id maxLength", 8, "circuits[items].id: maxLength narrowed"),
    ],
)
def test_a_removal_a_new_requirement_or_a_narrowed_range_is_found(place, value, finding):
    findings = breaks_after(place, value)
    assert findings
    assert all(finding in each for each in findings), findings


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /v1/new", {"get": {"responses": {}}}),
        (f"{CHARGER} properties colour", {"type": "string"}),
        (f"{CHARGER} required", []),
        (f"{CHARGER} properties voltage maximum", REMOVED),
        (f"{CHARGER} properties unit enum", ["A", "W", "kW"]),
        (f"{CHARGER} properties stack_level type", "number"),
        (f"{SCHEMAS} LiveSchedule properties colour", {"type": "string"}),
    ],
)
def test_an_addition_or_a_wider_range_passes(place, value):
    assert breaks_after(place, value) == []


def test_a_recursive_schema_is_compared_by_content_whatever_its_name():
    def tree(name, longest):
        fields = {"id": {"type": "string", "maxLength": longest}, "child": {"$ref": f"#/$defs/{name}"}}
        return {"$ref": f"#/$defs/{name}", "$defs": {name: {"type": "object", "properties": fields}}}

    assert input_breaks(tree("Old", 9), tree("New", 9), "tree") == []
    assert input_breaks(tree("Old", 9), tree("New", 8), "tree") == ["tree.id: maxLength narrowed"]


def test_a_command_that_asks_more_or_offers_less_is_found():
    def old(file: str, port: Annotated[int, typer.Option(max=99)] = 80, fast: bool = True): ...

    def new(path: str, other: str, port: Annotated[int, typer.Option(max=90)] = 81, slow: bool = False): ...

    def described(function):
        (cli := typer.Typer(add_completion=False)).command()(function)
        return command_tree("run", typer.main.get_command(cli))

    assert list(command_breaks(described(old), {})) == ["run: gone"]
    assert list(command_breaks(described(old), described(new))) == [
        "run.--port default: 80 became 81",
        "run.--port: maximum narrowed",
        "run.--fast: gone",
        "run.--no-fast: gone",
        "run.argument 2: newly required",
    ]


@pytest.mark.parametrize(
    ("new", "findings"),
    [
        ({"items": [{"kw": 1.0, "new": 2}], "more": 3}, []),
        ({"items": [{}]}, ["answer.items[0].kw: gone"]),
        ({"items": [{"kw": 1.001}]}, ["answer.items[0].kw: 1 became 1.001"]),
        ({"items": [{"kw": True}]}, ["answer.items[0].kw: 1 became True"]),
        ({"items": []}, ["answer.items: [{'kw': 1}] became []"]),
    ],
)
def test_an_answer_may_gain_fields_but_not_lose_or_change_them(new, findings):
    assert list(answer_changes({"items": [{"kw": 1}]}, new)) == findings
