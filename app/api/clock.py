"""The route that moves the test clock."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.dependencies import Caller, Serving, answer, body_of
from app.api.description import takes
from app.documents.clock import Clock
from app.errors import RefusalError
from app.service.clock import is_idle, move_clock

ROUNDS = 5  # of jobs, and of the profiles that those make for this process's OCPP chargers


async def _require_test_clock(request: Request) -> None:
    if not request.app.state.has_test_clock:
        raise RefusalError("clock", "the service runs on real time; start it with --test-clock TIME", "missing")


router = APIRouter(tags=["testing"], dependencies=[Depends(_require_test_clock)])


@router.put("/clock", response_model=Clock, openapi_extra=takes(Clock, {"now": "2027-01-14T18:00:00Z"}))
async def put_clock(
    request: Request, service: Serving, key: Caller, clock: Annotated[Clock, Depends(body_of(Clock))]
) -> Response:
    """Move the test clock forward, with the admin key. The answer comes when every job that is due by then has ended.

    This is a 404 unless the service was started with `--test-clock`.
    """
    await run_in_threadpool(move_clock, service, key, int(clock.now))
    for _ in range(ROUNDS):
        while not await run_in_threadpool(is_idle, service) and not await request.is_disconnected():
            await asyncio.sleep(0.01)
        if not await request.app.state.hub.settle():
            break
    return answer(clock)
