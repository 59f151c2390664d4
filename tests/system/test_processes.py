import os
import re
import signal
import subprocess
from contextlib import closing
from itertools import pairwise

import numpy as np
import psutil
import pytest

from app.store.database import Database
from app.store.schema import migrate
from tests.support import servers, trees
from tests.support.manual import examples, run_examples
from tests.support.oracle import peak_kw, stamp
from tests.support.servers import ADMIN_KEY, BIN, START_S, environment, valleyfill, wait_until


def plug_in_a_street(client, cars):
    client.put("/v1/areas/a", json={"timezone": "Europe/Oslo", "limit_kw": 40}).raise_for_status()
    for index in range(cars):
        charger = {"area": "a", "max_power_kw": 7.4, "control": ["delay", "on_off", "modulate"][index % 3]}
        client.put(f"/v1/chargers/c{index}", json=charger).raise_for_status()
        wishes = {"energy_kwh": 5 + index / 2, "departs_at": stamp(START_S + 3600 * (8 + index % 5))}
        event = {"id": "1", "type": "plug_in", "session": "1", **wishes}
        assert client.post(f"/v1/chargers/c{index}/events", json=event).json()["provisional"]


def worker_made(client):
    schedules = client.get("/v1/areas/a/schedules").json()["items"]
    return not any(schedule["provisional"] for schedule in schedules) and schedules


def group_is_gone(group):
    states = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True, check=True).stdout
    return not re.search(rf"^ *{group} +[^Z ]", states, re.MULTILINE)


def test_postgres_redis_and_a_separate_worker_make_schedules(postgres_url, redis_url):
    env = environment(database_url=postgres_url, redis_url=redis_url, admin_key=ADMIN_KEY)
    assert valleyfill("migrate", env=env).returncode == 0
    with servers.api(env) as (_, client):
        plug_in_a_street(client, 24)
        assert not worker_made(client)
        with servers.running(BIN / "valleyfill-worker", env=env) as worker:
            servers.move_clock(client, 5)
            schedules = worker_made(client)
        assert worker.returncode == 0
    assert (len(schedules), sum(schedule["shortfall_kwh"] for schedule in schedules)) == (24, 0)
    assert peak_kw(schedules) <= 40.001


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
def test_serve_alone_is_a_complete_system_and_all_of_it_stops(tmp_path, send, number):
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with servers.api(environment(), start_new_session=True, **options) as (server, client):
        assert (client.get("/health").status_code, client.get("/v1/areas").status_code) == (200, 401)
        key = server.stdout.readline().split()[-1]
        client.headers["Authorization"] = f"Bearer {key}"
        plug_in_a_street(client, 3)
        servers.move_clock(client, 5)
        assert worker_made(client)
        send(server.pid, number)
        assert "Traceback" not in server.communicate(timeout=30)[0]
        wait_until(lambda: group_is_gone(server.pid), 10)
    if number != signal.SIGKILL:  # what outlasts that one outlasts the others
        return
    with servers.api(environment(), "--no-worker", **options) as (server, client):
        assert "key" not in server.stdout.readline()
        assert len(client.get("/v1/areas/a/schedules", headers={"Authorization": f"Bearer {key}"}).json()["items"]) == 3


def test_serve_stops_while_it_compiles(tmp_path):
    env = environment() | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with servers.running(
        BIN / "valleyfill", "serve", "--port", 0, env=env, start_new_session=True, **options
    ) as server:
        wait_until(lambda: any(tmp_path.glob("compiled/*/*")))
        server.terminate()
        printed = server.communicate(timeout=30)[0]
    assert (server.returncode, "Valleyfill is at" in printed, "Traceback" in printed) == (0, False, False)
    assert group_is_gone(server.pid)


def test_the_readmes_walk_through_and_the_guides_examples_work(tmp_path):
    pages = (
        "README.md",
        *(f"docs/{page}.md" for page in ("chargers", "operators-guide", "ocpp", "fuse", "drivers", "grid")),
    )
    script = "".join(examples(page, "API=|call |printf ") for page in pages)
    with servers.api(environment(admin_key=ADMIN_KEY), cwd=tmp_path) as (_, client):
        printed = run_examples(script, client)
    assert '"errors"' not in printed
    assert all(f'"{name}"' in printed for name in ("delay_minutes", "figures", "bay-2", "gaps", "lowest_limit_kw"))


def test_the_demo_prints_its_address_its_key_and_what_was_saved():
    run = valleyfill("demo", "--once", "--port", servers.free_port())
    assert run.returncode == 0, run.stderr
    assert re.search(r"Saved: +[1-9]\d+ kW.*\nAddress: http://127.0.0.1:.*\nKey: +vf_", run.stdout)
    assert "8 chargers are connected" in run.stdout


@pytest.mark.parametrize("url", ["mysql://x", "nonsense", "sqlite:////no/such/folder/x.db"])
def test_a_database_that_cannot_be_used_is_named(url):
    run = valleyfill("migrate", env=environment(database_url=url))
    assert (run.returncode, run.stderr.startswith("valleyfill: VALLEYFILL_DATABASE_URL")) == (2, True)


def test_a_tso_and_three_dsos_on_two_workers_come_close_to_one_plan_of_all(postgres_url, redis_url):
    env = environment(database_url=postgres_url, redis_url=redis_url, admin_key=ADMIN_KEY)
    with closing(Database(postgres_url)) as database:
        migrate(database)
    with (
        servers.running(BIN / "valleyfill-worker", env=env),
        servers.running(BIN / "valleyfill-worker", env=env),
        servers.api(env) as (_, client),
    ):

        def send(method, path, body=None):
            return client.request(method, f"/v1{path}", json=body).raise_for_status().json()

        def plan(*names):
            jobs = [send("POST", f"/areas/{name}/plans")["id"] for name in names]
            return [send("GET", f"/jobs/{job}?wait=100")["result"] for job in jobs]

        now_s = START_S
        trees.set_up_tree(send, now_s)
        for step in (trees.CHILDREN, ["tso"], trees.CHILDREN):
            plans = plan(*step)
        schedules = {name: send("GET", f"/areas/{name}/schedules")["items"] for name in trees.CHILDREN}
    assert not any(each["sessions_short"] for each in plans)
    total_kw = sum(np.add(each["load"]["base_load_kw"], each["load"]["charging_kw"])[:14] for each in plans)
    assert total_kw.std() <= 1.01 * trees.all_together(now_s).std()
    for names, limit_kw in ((["east"], trees.EAST_LIMIT_KW), (["north", "south"], trees.LINE_LIMIT_KW)):
        theirs = [each for name in names for each in schedules[name]]
        room_kw = (limit_kw - np.sum([trees.BASE_KW[name] for name in names], axis=0)).clip(0)
        starts_s = now_s + 3600 * np.arange(15)
        spare_kw = room_kw - [peak_kw(theirs, *span) for span in pairwise(starts_s)]
        assert spare_kw.min() >= -0.001
        assert spare_kw[room_kw > 50].min() < 20, "the limit does not bind"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_several_api_processes_share_a_port_are_replaced_and_all_stop(tmp_path, number):
    arguments = environment(admin_key=ADMIN_KEY), "--processes", 2, "--no-worker"
    with servers.api(*arguments, cwd=tmp_path, start_new_session=True) as (server, client):
        plug_in_a_street(client, 2)
        children = psutil.Process(server.pid).children
        for child in (first := children()):
            child.kill()
        wait_until(lambda: len(set(children()) - set(first)) == 2)
        with servers.client(client.base_url.port) as anew:
            assert len(anew.get("/v1/areas/a/schedules").json()["items"]) == 2
        server.send_signal(number)
        server.wait(30)
        wait_until(lambda: group_is_gone(server.pid), 30)
