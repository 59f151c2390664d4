"""Record a release, so that the tests hold every later one to it.

On the commit that is released, with the development dependencies installed, give the next free number:

    python -m tests.release.record 0002

and commit the new folder; the tests find it by themselves. First add to sample.py whatever the release stores that the
last one did not. Never record a folder again or edit it: it stands for the databases and clients that are in use.

The steps run under pytest, to have the tests' own databases and stepped clock.
"""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from sqlalchemy import make_url

from tests.release import interface, sample
from tests.release.recordings import FOLDER, body_of, dialect_of, libpq_url
from tests.support.database_servers import postgres_program

PROSE = {"description", "summary", "title", "example", "examples", "tags", "operationId"}
UNRECORDED = {"/v1/car"}  # it takes only a driver key, with which test_live_database.py asks it


def record_database(site, database_url, folder):
    dialect = dialect_of(database_url)
    facts = sample.fill(site, database_url)
    facts["key_answers"] = {
        name: site.send("GET", "/key", headers={"Authorization": f"Bearer {secret}"})
        for name, secret in facts["keys"].items()
        if name != "revoked"
    }
    # The dump comes first, since asking for a charger's schedule is a poll, which is stored.
    (folder / f"{dialect}.sql").write_text((sqlite_dump if dialect == "sqlite" else postgres_dump)(database_url))
    write_json(folder / f"{dialect}.json", facts | {"answers": answers(site, facts)}, depth=2)
    if dialect == "sqlite":
        write_json(folder / "openapi.json", without_prose(site.client.get("/openapi.json").json()), depth=3)
        offered = {
            "commands": interface.commands(),
            "settings": without_prose(interface.settings()),
            "metrics": interface.metrics(site.client),
        }
        write_json(folder / "interface.json", offered, depth=2)


def answers(site, facts):
    """Ask every GET route about everything that the sample holds, and keep the answers that show something."""
    areas = [area["id"] for area in site.send("GET", "/areas")["items"]]
    boxes = facts["links"]["boxes"]
    sessions = [each["session_id"] for each in facts["events"] + boxes]
    ids = {
        "areas": areas,
        "chargers": sorted({event["charger"] for event in facts["events"]} | {box["charger"]["id"] for box in boxes}),
        "sessions": list(dict.fromkeys(sessions)),
        "jobs": facts["jobs"],
        "feeds": facts["feeds"],
    }
    found = {}
    for path, operations in site.client.get("/openapi.json").json()["paths"].items():
        if "get" not in operations or path in UNRECORDED:
            continue
        responses = {url: site.client.get(url) for url in urls_of(path, operations["get"], ids)}
        assert all(each.status_code in (200, 404, 409) for each in responses.values()), path
        bodies = {url: body_of(each) for url, each in responses.items() if each.status_code == 200}
        bodies = {url: body for url, body in bodies.items() if set(body.get("values", [0])) != {None}}
        assert bodies, f"sample.py stores nothing that {path} reads"
        found |= bodies
    return found


def urls_of(path, operation, ids):
    """One for each id, and for each value of a parameter that has a list of them."""
    parameters = {each["name"]: each["schema"] for each in operation.get("parameters", [])}
    choices = {name: schema["enum"] for name, schema in parameters.items() if "enum" in schema}
    if "{id}" in path:
        choices["id"] = ids[path.split("/")[2]]
    if "{name}" in path:
        choices["name"] = ids[path.split("/")[4]]
    for values in product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        query = "&".join(f"{name}={value}" for name, value in chosen.items() if f"{{{name}}}" not in path)
        yield path.format(**chosen) + (query and f"?{query}")


def sqlite_dump(database_url):
    with closing(sqlite3.connect(make_url(database_url).database)) as connection:
        return "".join(f"{statement}\n" for statement in connection.iterdump())


def postgres_dump(database_url):
    """Without psql's own commands, and without the session settings, which differ between versions of Postgres."""
    command = [postgres_program("pg_dump"), "--inserts", "--no-owner", "--no-privileges", libpq_url(database_url)]
    dump = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return re.sub(r"^((--|\\|SET |SELECT pg_catalog\.set_config).*)?\n", "", dump, flags=re.MULTILINE)


def without_prose(node, parent=None):
    if isinstance(node, list):
        return [without_prose(each) for each in node]
    if not isinstance(node, dict) or parent == "default":
        return node
    if parent == "properties":  # here "title" is the name of a field
        return {name: without_prose(schema) for name, schema in node.items()}
    return {key: without_prose(value, key) for key, value in node.items() if key not in PROSE}


def write_json(path, document, depth):
    """With a line for each entry down to this depth, which keeps the file both small and searchable."""

    def text(node, level):
        if not isinstance(node, dict) or not node or level == depth:
            return json.dumps(node, separators=(",", ":"))
        lines = (f"{' ' * (level + 1)}{json.dumps(key)}: {text(value, level + 1)}" for key, value in node.items())
        return "{\n" + ",\n".join(lines) + f"\n{' ' * level}}}"

    path.write_text(text(document, 0) + "\n")


class Recording:
    """A pytest plugin that gives the steps their folder."""

    def __init__(self, folder):
        self.folder = folder

    @pytest.fixture(name="folder")
    def new_folder(self):
        return self.folder


def main(number):
    if not re.fullmatch(r"\d{4}", number) or (FOLDER / number).exists():
        sys.exit("Give a number of four digits that no recorded release has: python -m tests.release.record 0002")
    # The sample imports anyio, which is a plugin too, before pytest can rewrite it.
    arguments = [__file__, "-q", "-o", "python_functions=record_*", "-W", "ignore::pytest.PytestAssertRewriteWarning"]
    with TemporaryDirectory() as folder:
        if failure := pytest.main(arguments, [Recording(Path(folder))]):
            sys.exit(failure)
        (FOLDER / number).mkdir()
        for path in Path(folder).iterdir():
            shutil.copy(path, FOLDER / number)


if __name__ == "__main__":
    main("".join(sys.argv[1:]))
