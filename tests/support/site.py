"""The service through its HTTP routes, on a clock that a test moves, with the worker's steps run on demand."""

from itertools import count

from sqlalchemy import select

from app.service.jobs.periodic import tick
from app.service.jobs.runner import run_job
from app.store import jobs
from app.store.tables import metadata
from tests.support.oracle import seconds, stamp

EVENING = seconds("2026-01-14T17:00:00Z")
HOUR = 3600


class Site:
    """One area, named `a`, unless a test says otherwise."""

    def __init__(self, client, service):
        self.client, self.service = client, service
        self._ids = count()

    @property
    def now(self):
        return self.service.now_s()

    def at(self, hours):
        return stamp(EVENING + round(hours * HOUR))

    def wait(self, hours=0, seconds=0):
        self.service.clock.now_s += round(hours * HOUR) + seconds

    def send(self, method, path, body=None, expect=(200, 201, 202), **options):
        response = self.client.request(method, f"/v1{path}", json=body, **options)
        assert response.status_code in (expect if isinstance(expect, tuple) else (expect,)), response.text
        return response.json() if response.content else None

    def area(self, name="a", **settings):
        return self.send("PUT", f"/areas/{name}", {"timezone": "UTC", **settings})

    def series(self, kind, values, hours=0, step_minutes=60, area="a"):
        body = {"start": self.at(hours), "step_minutes": step_minutes, "values": values}
        return self.send("POST", f"/areas/{area}/series/{kind}", body)

    def charger(self, name, **settings):
        return self.send("PUT", f"/chargers/{name}", {"area": "a", "max_power_kw": 7, **settings})

    def event(self, charger, kind, expect=201, **fields):
        body = {"id": f"e{next(self._ids)}", "type": kind, "session": "s", **fields}
        return self.send("POST", f"/chargers/{charger}/events", body, expect)

    def car(self, name, energy_kwh, leaves, **charger):
        self.charger(name, **charger)
        return self.event(name, "plug_in", energy_kwh=energy_kwh, departs_at=self.at(leaves))

    def poll(self, charger):
        return self.send("GET", f"/chargers/{charger}/schedule")

    def schedules(self, area="a", beneath=False):
        return self.send("GET", f"/areas/{area}/schedules?limit=1000&beneath={beneath}")["items"]

    def key(self, role, area="a", **more):
        return {"Authorization": "Bearer " + self.send("POST", "/keys", {"role": role, "area": area, **more})["key"]}

    def work(self):
        """Run every job that is due, and return how many there were."""
        tick(self.service)
        with self.service.database.reading() as connection:
            due = jobs.due(connection, self.service.clock(), 100)
        for job_id, _ in due:
            run_job(self.service, job_id)
        return len(due)

    def settle(self, seconds=0):
        """Let so long pass in steps of ten seconds, and after each run jobs until none is due."""
        for step_s in [0] + [10] * (seconds // 10):
            self.wait(seconds=step_s)
            assert any(not self.work() for _ in range(30)), "the jobs have no end"

    def result(self, job):
        self.work()
        job = self.send("GET", f"/jobs/{job['id']}")
        assert job["status"] == "succeeded", job
        return job["result"]

    def plan(self, area="a"):
        plan = self.result(self.send("POST", f"/areas/{area}/plans"))
        assert plan["solver"] != "fallback", plan["warnings"]
        return plan


def everything(site):
    with site.service.database.reading() as connection:
        return {name: connection.execute(select(table)).all() for name, table in metadata.tables.items()}
