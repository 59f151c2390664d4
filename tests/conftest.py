import os
from contextlib import closing
from functools import partial

import pytest
from alembic.script import ScriptDirectory
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, settings
from sqlalchemy import inspect, text

from app.api.callers import Callers
from app.api.main import create_app
from app.service.context import Service
from app.settings import REQUESTS_PER_MINUTE
from app.simulation.replay import SteppedClock
from app.store.database import Database
from app.store.schema import migrate
from app.store.tables import metadata
from tests.support import database_servers, servers
from tests.support.garage import Garage
from tests.support.site import EVENING, Site

SLOW_FILES = {
    f"test_{name}.py"
    for name in (
        "studies",
        "replay",
        "solve",
        "devices",
        "flow",
        "damaged_files",
        "hostile_input",
        "any_order",
        "bounds",
    )
} | {"test_on_a_network.py", "test_entry_points.py", "test_stored_database.py", "test_live_database.py"}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres_server():
    if url := os.environ.get("VALLEYFILL_TEST_POSTGRES_URL"):
        yield url
        return
    with database_servers.postgres(fsync="off") as server:
        yield server.url


@pytest.fixture
def postgres_url(postgres_server):
    with servers.new_database(postgres_server) as url:
        yield url


@pytest.fixture
def redis_url():
    if url := os.environ.get("VALLEYFILL_TEST_REDIS_URL"):
        yield url
        return
    with database_servers.redis(port := servers.free_port()):
        yield f"redis://127.0.0.1:{port}"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    return f"sqlite:///{tmp_path}/test.db" if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def schema_revision():
    return ScriptDirectory("migrations").get_current_head()


@pytest.fixture
def database(database_url, schema_revision):
    """An empty one gets today's tables at once, which is quicker. `test_schema.py` holds the migrations to the same."""
    with closing(Database(database_url)) as database:
        with database.writing() as connection:
            if is_empty := not inspect(connection).has_table("areas"):
                metadata.create_all(connection, checkfirst=False)
                connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) PRIMARY KEY)"))
                connection.execute(text("INSERT INTO alembic_version VALUES (:head)"), {"head": schema_revision})
        if not is_empty:
            migrate(database)
        yield database


@pytest.fixture(scope="session")
def client():
    """One application for all tests, since building its routes takes longer than most of them."""
    with TestClient(create_app(None), headers={"Authorization": f"Bearer {servers.ADMIN_KEY}"}) as client:
        yield client


@pytest.fixture
def site(client, database):
    clock = SteppedClock(EVENING)
    client.app.state.service = service = Service(database, clock, clock)
    client.app.state.callers = Callers(servers.ADMIN_KEY, REQUESTS_PER_MINUTE)
    return Site(client, service)


def pytest_collection_modifyitems(items):
    """Mark the tests that start a server, so that `make quick` can leave them out."""
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        uses_postgres = "postgres_url" in item.fixturenames or any(str(each) == "postgres" for each in parameters)
        if uses_postgres or item.path.parent.name in ("system", "ocpp_server"):
            item.add_marker("server")
        elif item.path.name in SLOW_FILES or "milp" in item.name:
            item.add_marker("slow")


@pytest.fixture
def garage(site):
    """A function from an area's settings to a garage of simulated cars."""
    return partial(Garage, site)
