import pytest

from app.ocpp.hub import Hub
from tests.support.field import Field
from tests.support.ocpp_bench import Bench, serving
from tests.support.servers import wait_until


@pytest.fixture(scope="session")
def served(client):
    with serving(client.app) as address_and_run:
        yield address_and_run


@pytest.fixture
def bench(site, served):
    site.client.app.state.hub = hub = Hub(site.service)
    site.area(solver_options={"thorough": False})
    yield (bench := Bench(site, *served))
    for each in bench.clients:
        bench.run(each.socket.close())
    wait_until(lambda: not hub.sockets and not hub.threads.calls.borrowed_tokens)
    bench.run(hub.close())


@pytest.fixture
def field(bench):
    return Field(bench)
