"""Read the folders that record.py writes, one for each release.

sqlite.sql, postgres.sql    the database, as the release left it
sqlite.json, postgres.json  its clock, keys, events, limits and equipment, and the release's answers to GET requests
openapi.json                the description of the routes, without its prose
interface.json              the commands, settings and metrics
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url

FOLDER = Path(__file__).parent
RELEASES = sorted(path.name for path in FOLDER.glob("[0-9][0-9][0-9][0-9]"))


def read(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text())


def dialect_of(database_url):
    return "sqlite" if database_url.startswith("sqlite") else "postgres"


def libpq_url(database_url):
    return make_url(database_url).set(drivername="postgresql").render_as_string(hide_password=False)


def run_sql(database_url, script):
    if dialect_of(database_url) == "sqlite":
        with closing(sqlite3.connect(make_url(database_url).database)) as connection:
            connection.executescript(script)
    else:
        with psycopg.connect(libpq_url(database_url)) as connection:
            connection.execute(script)


def load_dump(release, database_url):
    run_sql(database_url, (FOLDER / release / f"{dialect_of(database_url)}.sql").read_text())


def body_of(response):
    """An answer's JSON; or, of the metrics, each sample's value by its name and labels."""
    if "json" in response.headers["Content-Type"]:
        return response.json()
    return {
        " ".join([sample.name, *(f"{name}={value}" for name, value in sorted(sample.labels.items()))]): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }
