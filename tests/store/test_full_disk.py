import errno
from itertools import count

import pytest
from numba.core.caching import FunctionCache
from sqlalchemy import event

from app.search.compiled import kernel


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_full_database_answers_503_keeps_what_it_answered_and_recovers(site):
    """SQLite reports its `max_page_count` just as it does a full disk."""

    def allow_pages(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {most_pages}")

    site.area()
    session, most_pages = site.car("c", 14, 14)["session_id"], 1
    event.listen(site.service.database.engine, "checkout", allow_pages)
    for answered in count():
        update = {"id": f"u{answered}", "type": "update", "session": "s", "energy_kwh": 10 + answered / 100}
        if "detail" in (answer := site.send("POST", "/chargers/c/events", update, expect=(201, 503))):
            break
    assert "disk is full" in answer["detail"]
    assert len(site.send("GET", f"/sessions/{session}/events?limit=1000")["items"]) == 1 + answered
    most_pages = 2**30
    site.send("POST", "/chargers/c/events", update, expect=201)
    assert site.plan()["sessions"] == 1


def test_a_kernel_runs_although_it_cannot_be_cached(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(FunctionCache, "save_overload", fail)
    assert kernel(lambda number: number + 1)(1) == 2
