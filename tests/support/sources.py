"""Stand-ins on loopback for price sources and a VTN. Every answer here is made up."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from app.service.feeds.delivery import deliver_all
from app.service.feeds.fetch import claim_source, fetch_source
from app.store import sources
from tests.support.oracle import seconds, stamp

SECRET = "made-up/secret"
MIDNIGHT = seconds("2026-01-13T23:00:00Z")  # of the market's day in which the tests begin


class Asked(NamedTuple):
    path: str
    query: dict
    authorization: str | None
    body: str


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body, url = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode(), urlsplit(self.path)
        query = {name: ",".join(values) for name, values in parse_qs(url.query).items()}
        self.server.asked.append(asked := Asked(url.path, query, self.headers.get("Authorization"), body))
        status, answer, *headers = self.server.answer(asked)
        content = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in (("Content-Length", len(content)), *headers):
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@contextmanager
def stand_in(answer=None):
    """A server whose `answer` takes what was asked, and gives a status, a body and any headers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answer, server.asked, server.url = answer, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def fetch_due(service):
    """Do what a worker's fetcher does, once."""
    with service.database.reading() as connection:
        due = sources.due(connection, service.now_s(), service.wall_clock(), 100)
    for source in filter(None, [claim_source(service, source_id) for source_id in due]):
        assert source.settings.url.startswith("http://127.0.0.1:")
        fetch_source(service, source)
    deliver_all(service)


def entsoe_series(start_s, hours, points, minutes=60, curve="A03", auction=None):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    listed = "".join(f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>" for n, p in points)
    span = f"<start>{stamp(start_s)[:16]}Z</start><end>{stamp(start_s + 3600 * hours)[:16]}Z</end>"
    return (
        f"<TimeSeries>{f'<{tag}>{auction}</{tag}>' if auction else ''}<curveType>{curve}</curveType><Period>"
        f"<timeInterval>{span}</timeInterval><resolution>PT{minutes}M</resolution>{listed}</Period></TimeSeries>"
    )


def entsoe(*series):
    return f'<Publication_MarketDocument xmlns="urn:made-up">{"".join(series)}</Publication_MarketDocument>'.encode()


def acknowledgement(reason):
    tag = "Acknowledgement_MarketDocument"
    return f'<{tag} xmlns="urn:made-up"><Reason><text>{reason}</text></Reason></{tag}>'.encode()


def nord_pool(start_s, prices, zone="NO1", state="Final"):
    entries = [
        {"deliveryStart": stamp(at_s), "deliveryEnd": stamp(at_s + 3600), "entryPerArea": {zone: price}}
        for at_s, price in zip(range(start_s, 2**40, 3600), prices, strict=False)
    ]
    return {"multiAreaEntries": entries, "areaStates": [{"state": state, "areas": [zone]}]}


class Market:
    """Answers as any of the three sources, for so many days from `MIDNIGHT`. Hour n costs n per MWh."""

    def __init__(self, days=2):
        self.days, self.state = days, "Final"

    def __call__(self, asked):
        hours = range(24 * self.days)
        if asked.path == "/api":
            series = entsoe_series(MIDNIGHT, len(hours), enumerate(hours, 1))
            return (200, entsoe(series)) if hours else (400, acknowledgement("No matching data found for it"))
        if asked.path == "/price":
            answer = {"unix_seconds": [MIDNIGHT + 3600 * n for n in hours], "price": list(hours)}
            return (200, answer | {"license_info": "made up"}) if hours else (404, {})
        assert asked.path == "/api/DayAheadPrices"
        first = 24 * (int(asked.query["date"][-2:]) - 14)
        day = nord_pool(MIDNIGHT + 3600 * first, hours[first : first + 24], asked.query["deliveryArea"], self.state)
        return (200, day) if first in hours else (204, b"")


class Vtn:
    """Gives all its events whatever the program or targets in the query, as some do."""

    def __init__(self):
        self.events, self.reports, self.broken = [], [], {}
        self.token, self.token_url, self.lifetime, self.page = "first", None, {}, 50

    def __call__(self, asked):
        if asked.path in self.broken:
            return self.broken[asked.path]
        if asked.path == "/auth/server":
            return (200, {"tokenURL": self.token_url}) if self.token_url else (404, {})
        if asked.path.endswith("/token"):
            form = {"grant_type": ["client_credentials"], "client_id": ["ven"], "client_secret": [SECRET]}
            return (200, {"access_token": self.token, **self.lifetime}) if parse_qs(asked.body) == form else (401, {})
        if asked.authorization != f"Bearer {self.token}":
            return 403, {}
        if asked.path == "/reports":
            self.reports.append(json.loads(asked.body))
            return 201, {}
        return 200, self.events[int(asked.query["skip"]) :][: min(int(asked.query["limit"]), self.page)]


def event(values, start="2026-01-14T17:00:00Z", each="PT1H", kind="IMPORT_CAPACITY_LIMIT", **fields):
    """An event with an interval for each value. A value may be a list, or a pair of itself and its own period."""
    intervals = []
    for number, value in enumerate(values):
        value, period = value if isinstance(value, tuple) else (value, None)
        payload = {"type": kind, "values": value if isinstance(value, list) else [value]}
        intervals.append({"id": 90 - number, "intervalPeriod": period, "payloads": [payload]})
    period = {"start": start, "duration": each}
    return {"id": "e", "programID": "p", "intervalPeriod": period, "intervals": intervals, **fields}
