"""What runs in the forked process of one job."""

from contextlib import closing

from app.service.context import Service
from app.service.running import run_job
from app.settings import read_settings
from app.store.database import Database

POLL_S = 0.1  # between a worker's looks at the clock and the jobs
TIMEOUT_S = 1800  # well above two solves at the longest time limit


def run(job_id: str) -> None:
    with closing(Database(read_settings().database_url)) as database:
        run_job(Service(database), job_id)
