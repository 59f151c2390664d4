"""Routes that start work on a worker, and the one that reports on it."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from app.api import examples
from app.api.dependencies import MEGABYTE, Caller, Id, Serving, body_of, raw_body
from app.api.description import takes
from app.documents.fleet import FleetRequest
from app.documents.live import JobDocument
from app.documents.problem import ProblemDocument
from app.service.jobs import requests as jobs
from app.store.jobs import Job

router = APIRouter(tags=["jobs"])


@router.post("/areas/{id}/plans", status_code=202, response_model=JobDocument)
def request_plan(service: Serving, key: Caller, id: Id) -> Response:
    """Plan the area now. The job's result is the plan."""
    return job_answer(jobs.request_plan(service, key, id), 202)


@router.post("/areas/{id}/comparisons", status_code=202, response_model=JobDocument)
def request_comparison(service: Serving, key: Caller, id: Id) -> Response:
    """Try every solver on what the area's cars still need. Nothing is published."""
    return job_answer(jobs.request_comparison(service, key, id), 202)


@router.post(
    "/problems", status_code=202, response_model=JobDocument, openapi_extra=takes(ProblemDocument, examples.PROBLEM)
)
def submit_problem(service: Serving, key: Caller, body: Annotated[bytes, Depends(raw_body(64 * MEGABYTE))]) -> Response:
    """Solve a problem document. The job's result is the plan."""
    return job_answer(jobs.submit_problem(service, key, body), 202)


@router.post("/fleets", status_code=202, response_model=JobDocument, openapi_extra=takes(FleetRequest, examples.FLEET))
def submit_fleet(
    service: Serving, key: Caller, request: Annotated[FleetRequest, Depends(body_of(FleetRequest))]
) -> Response:
    """Draw a made-up fleet. The job's result is its load curve, or a problem document with its sessions."""
    return job_answer(jobs.submit_fleet(service, key, request), 202)


@router.get("/jobs/{id}", response_model=JobDocument)
async def read_job(
    request: Request,
    service: Serving,
    key: Caller,
    id: Id,
    wait: Annotated[float, Query(ge=0, le=3600, description="Seconds to wait for the job to end.")] = 0,
) -> Response:
    began = time.monotonic()
    while True:
        job = await run_in_threadpool(jobs.read_job, service, key, id)
        waited = time.monotonic() - began
        if job.status in ("succeeded", "failed") or waited >= wait or await request.is_disconnected():
            return job_answer(job)
        await asyncio.sleep(min(0.03 + waited / 10, 0.5, wait - waited))


def job_answer(job: Job, status: int = 200) -> Response:
    # The result is stored as JSON and may be large, so it is spliced in unparsed.
    state = {"status": job.status, "error": job.error, "progress": job.progress}
    head = to_json({"id": job.id, "kind": job.kind, "area": job.area_id, **state})
    body = head[:-1] + b',"result":' + (job.result or "null").encode() + b"}"
    return Response(body, status, {"Location": f"/v1/jobs/{job.id}"} if status == 202 else None, "application/json")
