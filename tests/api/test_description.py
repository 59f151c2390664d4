import json
from pathlib import Path

from app.api.main import create_app


def test_the_committed_description_is_the_services_own():
    assert json.loads(Path("openapi/openapi.json").read_text()) == create_app(None).openapi(), "run `make openapi`"


def test_generators_find_a_name_for_each_schema_and_no_default_in_a_body(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    assert all(name == schema["title"] and name.isalnum() for name, schema in schemas.items())
    slot = schemas["AreaSettings"]["properties"]["slot_minutes"]
    assert ("default" in slot, slot["x-default"], slot["description"]) == (False, 15, "Default: `15`.")


def test_every_example_body_is_accepted(site):
    names = {"/v1/areas/": "elm-street", "/v1/chargers/": "bay-1"}
    description = site.client.get("/openapi.json").json()
    bodies = [
        (method, path, operation["requestBody"]["content"]["application/json"]["example"])
        for path, operations in description["paths"].items()
        for method, operation in operations.items()
        if "application/json" in operation.get("requestBody", {}).get("content", {})
        and not path.endswith(("commitment", "offer", "clock", "start", "commands", "adopt", "car"))
    ]
    assert len(bodies) >= 7
    for method, path, example in sorted(bodies, key=lambda body: body[0] != "put"):
        name = next((name for prefix, name in names.items() if path.startswith(prefix)), None)
        response = site.client.request(
            method,
            path.format(id=name, name="spot", kind="volt_var" if "advice" in path else "base_load_kw"),
            json=example,
        )
        assert response.is_success, (path, response.text)
