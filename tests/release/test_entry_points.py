"""The names that an installation holds outside its database: its scripts' targets, and its jobs in Redis."""

import subprocess
from pkgutil import resolve_name

import pytest
from redis import Redis
from rq import Queue
from rq.serializers import JSONSerializer

from tests.release.interface import console_scripts
from tests.release.recordings import RELEASES, dialect_of, load_dump, read, run_sql
from tests.support.servers import BIN, environment, running, wait_until

NEVER_S = 10**11


@pytest.mark.parametrize(
    ("script", "target"), [("valleyfill", "app.cli.main:main"), ("valleyfill-worker", "workers.main:main")]
)
def test_a_console_script_and_its_released_target_still_start(script, target):
    assert resolve_name(target) is resolve_name(console_scripts()[script])
    run = subprocess.run([BIN / script, "--help"], capture_output=True, text=True, env=environment(), check=False)
    assert (run.returncode, f"Usage: {script} " in run.stdout) == (0, True), run.stderr


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def database_url(postgres_url, release):
    """The release's database, in which nothing ever falls due, so that only Redis can bring a job to a worker."""
    load_dump(release, postgres_url)
    run_sql(postgres_url, f"UPDATE jobs SET due_s = {NEVER_S}, sent_s = {NEVER_S} WHERE status = 'queued'")
    run_sql(postgres_url, f"UPDATE areas SET next_plan_s = {NEVER_S}")
    if "feeds" in read(release, "postgres"):  # the ports of their stand-ins may be anyone's by now
        run_sql(postgres_url, f"UPDATE sources SET due_s = {NEVER_S}")
    return postgres_url


def test_jobs_that_the_release_left_in_redis_are_run(site, release, database_url, redis_url):
    recorded = read(release, dialect_of(database_url))
    jobs = [recorded["answers"][f"/v1/jobs/{job_id}"] for job_id in recorded["jobs"]]
    waiting = [job for job in jobs if job["status"] == "queued"]
    problem = next(job for job in waiting if job["kind"] == "problem")
    # The worker reads the real clock. An area with no sessions is planned alike at any time.
    plan = next(job for job in waiting if job["area"] == "empty")

    def status(job):
        return site.send("GET", f"/jobs/{job['id']}")["status"]

    env = environment(database_url=database_url, redis_url=redis_url)
    with Redis.from_url(redis_url) as redis, running(BIN / "valleyfill-worker", env=env) as worker:

        def run_through(queue_name, job):
            queue = Queue(queue_name, connection=redis, serializer=JSONSerializer)
            entry = queue.enqueue("workers.job.run", job["id"], job_timeout=-1, result_ttl=0, failure_ttl=3600)

            def is_over():
                has_failed = entry.id in queue.failed_job_registry or worker.poll() is not None
                return has_failed or status(job) in ("succeeded", "failed")

            wait_until(is_over, 900)  # a worker's first start compiles the solvers
            assert status(job) == "succeeded"
            waiting.remove(job)
            assert {status(other) for other in waiting} == {"queued"}, "the worker sent jobs from the table"

        run_through("valleyfill-problems", problem)
        run_through("valleyfill-plans", plan)
