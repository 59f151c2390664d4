"""Ask for jobs, and read their status and results."""

from app.documents.fields import as_text, parse
from app.documents.fleet import FleetRequest
from app.documents.hosting import HostingRequest
from app.documents.problem import ProblemDocument
from app.errors import RefusalError
from app.service.access.rules import OPERATE, VIEW, reach_area, require_reach, require_role
from app.service.context import Service
from app.service.hosting.job import check_question
from app.service.planning.fleets import size_draw
from app.service.queue import plan_at_once, submit
from app.store import jobs
from app.store.jobs import COMPARISON, FLEET, HOSTING, PROBLEM, Job
from app.store.keys import Key


def request_plan(service: Service, key: Key, area_id: str) -> Job:
    with service.database.writing() as connection:
        job = plan_at_once(connection, reach_area(connection, key, OPERATE, area_id, lock=True), service.clock())
        jobs.keep_result(connection, job.id)
        return job


def request_comparison(service: Service, key: Key, area_id: str) -> Job:
    with service.database.writing() as connection:
        return submit(service, connection, COMPARISON, reach_area(connection, key, OPERATE, area_id).id, "")


def request_hosting(service: Service, key: Key, area_id: str, request: HostingRequest) -> Job:
    with service.database.writing() as connection:
        check_question(connection, reach_area(connection, key, OPERATE, area_id), request, service.now_s())
        return submit(service, connection, HOSTING, area_id, request.model_dump_json())


def submit_problem(service: Service, key: Key, body: bytes) -> Job:
    require_role(key, OPERATE)
    text = as_text(body)
    parse(ProblemDocument, text).search()
    with service.database.writing() as connection:
        return submit(service, connection, PROBLEM, key.area_id, text)


def submit_fleet(service: Service, key: Key, request: FleetRequest) -> Job:
    require_role(key, OPERATE)
    size_draw(request)
    with service.database.writing() as connection:
        return submit(service, connection, FLEET, key.area_id, request.model_dump_json())


def read_job(service: Service, key: Key, job_id: str) -> Job:
    require_role(key, VIEW)
    with service.database.reading() as connection:
        job = jobs.find(connection, job_id)
        if job is None:
            raise RefusalError("job", "there is no job with this id; old ones are pruned", "missing")
        require_reach(connection, key, job.area_id)
        return job
