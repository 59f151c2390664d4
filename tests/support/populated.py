"""An area that has one of everything, so that every route has something to answer with."""

from app.api import examples
from app.service.links.admission import UNKNOWN, note_refusal
from app.store.keys import Key

PLUG_IN = {"id": "in", "type": "plug_in", "session": "s-1", "energy_kwh": 14}


def populate_service(site):
    """Returns a function that gives an operation's path parameters."""
    site.area("top")
    site.area("other", parent="top")
    site.area("elm-street", **examples.AREA, parent="top")
    site.send("PUT", "/areas/elm-street/network", examples.NETWORK)
    site.send("PUT", "/areas/elm-street/feeds/spot", examples.FEED)
    site.send("PUT", "/chargers/bay-1", examples.CHARGER)
    session = site.send("POST", "/chargers/bay-1/events", PLUG_IN)["session_id"]
    site.result(job := site.send("POST", "/areas/elm-street/plans"))
    site.poll("bay-1")
    site.send("PUT", "/areas/elm-street/curtailments/spot", examples.CURTAILMENT | {"limit_kw": 40})
    key = site.send("POST", "/keys", {"role": "viewer", "area": "elm-street"})["id"]
    ids = {"areas": "elm-street", "chargers": "bay-1", "sessions": session, "jobs": job["id"], "keys": key}
    ids["refused-chargers"] = "stranger"
    note_refusal(site.service, "stranger", UNKNOWN, Key("key", "charger", "elm-street"), [])

    def parameters(path):
        known = {"kind": "volt_var" if "advice" in path else "base_load_kw"} if "{kind}" in path else {}
        known |= {"driver": "tag-1"} if "{driver}" in path else {}
        known |= {"name": "spot"} if "{name}" in path else {}
        return known | ({"id": ids[path.split("/")[2]]} if "{id}" in path else {})

    return parameters


def operations(site):
    """The method, path and example body of each route, but for the test clock's, which needs a server of its own."""
    for path, methods in site.client.app.openapi()["paths"].items():
        for method, operation in methods.items() if path != "/v1/clock" else ():
            content = operation.get("requestBody", {}).get("content", {})
            yield method.upper(), path, content.get("application/json", {}).get("example")
