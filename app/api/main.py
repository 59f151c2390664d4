"""Assemble the FastAPI application from its routes, its middleware and the dashboard."""

from collections.abc import Sequence
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import (
    areas,
    car,
    chargers,
    clock,
    drivers,
    exchange,
    feeds,
    grid,
    history,
    jobs,
    keys,
    links,
    meters,
    networks,
    ocpp,
    operation,
    sessions,
)
from app.api.batching import Batcher
from app.api.callers import Callers
from app.api.description import describe
from app.api.errors import answer_errors
from app.api.middleware import HeadAsGet, PathPrefix, allow_origins
from app.api.pages import serve_dashboard, serve_docs
from app.api.tracing import RequestTracing
from app.ocpp.hub import Hub
from app.service.context import Service
from app.settings import REQUESTS_PER_MINUTE


def create_app(
    service: Service,
    admin_key: str | None = None,
    requests_per_minute: int = REQUESTS_PER_MINUTE,
    *,
    has_test_clock: bool = False,
    cors_origins: Sequence[str] = (),
    root_path: str = "",
) -> FastAPI:
    app = FastAPIOffline(
        title="Valleyfill",
        version=version("valleyfill"),
        description="Decides when electric vehicles charge. Power is kW, energy is kWh, and prices are per kWh.",
        docs_url=None,
        redoc_url=None,
        static_url="/docs/assets",
        generate_unique_id_function=lambda route: route.name,
        lifespan=None if service is None else lambda app: app.state.hub.running(),
    )
    app.state.service, app.state.callers = service, Callers(admin_key, requests_per_minute)
    app.state.batcher, app.state.large_bodies = Batcher(), set()
    app.state.has_test_clock, app.state.hub = has_test_clock, Hub(service)
    sites = areas, history, feeds, chargers, links, drivers, car, meters, networks, exchange, grid
    for routes in (sessions, *sites, jobs, keys, clock):
        app.include_router(routes.router, prefix="/v1")
    app.include_router(ocpp.sockets)
    app.include_router(operation.router)
    app.include_router(operation.router, prefix="/v1", include_in_schema=False)
    app.add_middleware(HeadAsGet)
    allow_origins(app, cors_origins)
    if root_path:
        app.add_middleware(PathPrefix, root_path)
    app.add_middleware(RequestTracing)
    serve_docs(app)
    serve_dashboard(app)
    answer_errors(app)
    app.openapi = cache(partial(describe, app))  # type: ignore[method-assign]
    return app
