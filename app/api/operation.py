"""Routes for health, readiness and metrics."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app.api.dependencies import Caller, Serving
from app.service.metrics import measure, ping

router = APIRouter(tags=["operation"])


@router.get("/health")
async def health() -> dict[str, str]:
    """Check that the process is up."""
    return {"status": "ok"}


@router.get("/ready")
def ready(service: Serving) -> dict[str, str]:
    """Check that the database answers, which is all that plug-ins and polls need."""
    ping(service)
    return {"status": "ready"}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(service: Serving, key: Caller) -> Response:
    """Read Prometheus metrics for the areas that the key reaches. Every API process gives the same answer."""
    return Response(generate_latest(measure(service, key)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
