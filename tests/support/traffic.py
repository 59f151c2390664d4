"""Chargers that keep sending events, each until it is answered; and the audit of what the database then holds."""

import random
import time
from collections import Counter
from contextlib import suppress
from threading import Event, Lock, Thread

import httpx2
from sqlalchemy import select

from app.store import clock, promises, sessions
from app.store.database import DATABASE_AWAY
from app.store.tables import events
from tests.support.oracle import stamp
from tests.support.servers import ADMIN_KEY, START_S

AREAS, CHARGERS, LIMIT_KW = ("a", "b"), 16, 30
CONTROLS = ("delay", "on_off", "modulate")


class Traffic:
    """Each answered event moves the test clock a second on, unless someone holds `clock_lock`."""

    def __init__(self, ports, database, seed):
        self.database, self.now_s, self.clock_lock = database, START_S, Lock()
        self.ports, self.seed, self.stopping = ports, seed, Event()
        self.answered, self.statuses, self.refusals_s = {area: [] for area in AREAS}, Counter(), []
        self.client = httpx2.Client(headers={"Authorization": f"Bearer {ADMIN_KEY}"}, timeout=30, trust_env=False)
        self.threads = [Thread(target=self._send_events, args=(area,)) for area in AREAS]

    def __enter__(self):
        for area in AREAS:
            self.ask("PUT", f"/areas/{area}", {"timezone": "UTC", "limit_kw": LIMIT_KW, "time_limit_s": 0.02})
            for number in range(CHARGERS):
                charger = {"area": area, "max_power_kw": 7.4, "control": CONTROLS[number % 3]}
                self.ask("PUT", f"/chargers/{area}{number}", charger)
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        for thread in self.threads:
            thread.join()
        self.client.close()

    def ask(self, method, path, body=None):
        """Of either API, and again while there is no answer or a 503. So a DELETE may find its work done."""
        while not self.stopping.is_set():
            began = time.monotonic()
            try:
                answer = self.client.request(
                    method, f"http://127.0.0.1:{random.choice(self.ports)}/v1{path}", json=body
                )
            except httpx2.TransportError:
                self.statuses["cut off"] += 1
            else:
                self.statuses[204 if (method, answer.status_code) == ("DELETE", 404) else answer.status_code] += 1
                if answer.status_code != 503 or "Retry-After" not in answer.headers:
                    return answer
                self.refusals_s.append(time.monotonic() - began)
            time.sleep(0.05)
        return None

    def _send_events(self, area):
        pick, plugged = random.Random(f"{self.seed}{area}"), {}
        while not self.stopping.wait(0.2 if len(self.answered[area]) > CHARGERS else 0):
            number, event_id = pick.randrange(CHARGERS), str(len(self.answered[area]))
            number = len(plugged) if len(self.answered[area]) < CHARGERS else number
            kind = (
                pick.choice(["update", "update", "update", "plug_in", "plug_out"]) if number in plugged else "plug_in"
            )
            if kind == "plug_in":
                plugged[number] = event_id
            event = {"id": event_id, "type": kind, "session": plugged[number]}
            if kind == "plug_out":
                del plugged[number]
            else:
                event |= {
                    "energy_kwh": pick.randint(4, 20),
                    "departs_at": stamp(self.now_s + pick.randint(8, 12) * 3600),
                }
            if self.ask("POST", f"/chargers/{area}{number}/events", event) is not None:
                self.answered[area].append((f"{area}{number}", event))
                self._tick()

    def _tick(self):
        if self.clock_lock.acquire(blocking=False):
            try:
                with suppress(*DATABASE_AWAY):
                    self.move_clock(1)
            finally:
                self.clock_lock.release()

    def move_clock(self, seconds):
        """For whoever holds `clock_lock`. Past the route, which would wait for the jobs that a fault holds up."""
        with self.database.writing() as connection:
            self.now_s += seconds
            clock.advance(connection, self.now_s)

    def audit(self, database, answered=None):
        """In one snapshot: every answered event is there once, and schedules agree with the limit and the promises."""
        assert set(self.statuses) <= {200, 201, 204, 503, "cut off"}, self.statuses
        answered = answered or {area: list(theirs) for area, theirs in self.answered.items()}
        with database.writing() as connection:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            stored = Counter(map(tuple, connection.execute(select(events.c.charger_id, events.c.id))))
            state = {area: (sessions.live_in(connection, area), promises.read(connection, area)) for area in AREAS}
        for area, (live, promised) in state.items():
            assert all(stored[charger, event["id"]] == 1 for charger, event in answered[area])
            assert len({session.charger_id for session in live}) == len(live)
            periods = [period for session in live for period in session.permission.periods]
            blocks = [tuple(block) for table in promised.values() for block in table.T]
            now_s = self.now_s + 1
            for at_s in {max(edge_s, now_s) for period in periods + blocks for edge_s in period[:2]}:
                load_kw, promised_kw = (sum(kw for a, b, kw in each if a <= at_s < b) for each in (periods, blocks))
                assert load_kw <= min(LIMIT_KW, promised_kw) + 1e-3, (area, at_s, load_kw, promised_kw)
