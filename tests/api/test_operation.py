from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.service.jobs.periodic import prune
from app.store import areas
from tests.support.site import everything


def test_metrics_show_the_plan_and_the_queue(site):
    site.area(limit_kw=7)
    site.car("c", 14, 2)
    site.car("d", 7, 2)
    site.plan()
    site.wait(seconds=40)
    site.send("POST", "/areas/a/plans")
    families = text_string_to_metric_families(site.client.get("/metrics").text)
    values = {(each.name[11:], *each.labels.values()): each.value for family in families for each in family.samples}
    assert values["plan_age_seconds", "a"] == 40
    assert values["plan_shortfall_kwh", "a"] == pytest.approx(7, abs=0.02)
    assert (values["jobs", "queued"], values["fallbacks_total", "a"]) == (1, 0)
    assert values["plan_solve_seconds", "a"] >= 0


def test_what_is_old_is_pruned_and_what_is_live_stays(site):
    site.area()
    site.car("gone", 7, 5)
    staying = site.car("staying", 7, 24 * 100)
    site.event("gone", "plug_out")
    site.plan()
    for _ in range(3):
        site.wait(1)
        site.work()

    def rows():
        prune(site.service, keep_jobs_hours=24, keep_history_days=90)
        return [len(everything(site)[table]) for table in ("plans", "jobs", "events", "sessions")]

    assert rows() == [1, 1, 3, 2]
    site.wait(24)
    assert rows() == [1, 0, 3, 2]
    site.wait(24 * 90)
    assert rows() == [1, 0, 0, 1]
    assert site.poll("staying")["session_id"] == staying["session_id"]


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_more_plug_ins_than_threads_waiting_on_one_area_hold_up_no_other(site):
    for area in "ab":
        site.area(area)
    for number in range(60):
        site.charger(f"c{number}")
    with ThreadPoolExecutor(60) as pool, site.service.database.writing() as connection:
        areas.lock(connection, "a")
        waiting = [pool.submit(site.event, f"c{number}", "plug_in") for number in range(60)]
        assert site.car("free", 7, 5, area="b")["periods"]
        assert not any(each.done() for each in waiting)
    assert all(each.result()["periods"] for each in waiting)
