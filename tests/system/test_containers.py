"""No Docker engine is needed: the files' commands and settings are held to the code's."""

import json
import re
import tomllib
from pathlib import Path

import pytest
import yaml

from app.settings import PREFIX, Settings
from tests.support import servers

DOCKERFILE = Path("Dockerfile").read_text()
SERVICES = yaml.safe_load(Path("docker-compose.yml").read_text())["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}


def instruction(pattern):
    return json.loads(re.search(rf"^{pattern} (\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


@pytest.mark.parametrize("name", OURS)
def test_each_service_uses_settings_and_hosts_that_exist(name):
    settings = OURS[name]["environment"]
    assert set(settings) - {"PGPASSWORD"} <= {PREFIX + field.upper() for field in Settings.model_fields}
    assert settings["VALLEYFILL_DATABASE_URL"] == "postgresql://valleyfill@postgres/valleyfill"
    assert settings["PGPASSWORD"] == SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert settings["VALLEYFILL_REDIS_URL"] == "redis://redis"
    assert {"postgres", "redis"} <= set(SERVICES)


def test_workers_scale_and_start_after_the_migration():
    assert not {"ports", "container_name"} & set(OURS["worker"])
    for name in ("api", "worker"):
        assert OURS[name]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}


def test_the_image_holds_every_package_and_does_not_run_as_root():
    packages = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"][
        "packages"
    ]
    assert all(f"COPY {package} " in DOCKERFILE for package in packages)
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE) == ["valleyfill"]


def test_the_commands_and_the_health_check_run(postgres_url, redis_url):
    port = servers.free_port()
    env = servers.environment(database_url=postgres_url, redis_url=redis_url, admin_key=servers.ADMIN_KEY)

    def started(command):
        words = [word.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for word in command]
        return servers.running(servers.BIN / words[0], *words[1:], env=env | {"no_proxy": "127.0.0.1"})

    def status(command):
        with started(command) as process:
            return process.wait()

    health_check = instruction(r" +CMD")
    assert (status(OURS["migrate"]["command"]), status(health_check)) == (0, 1)
    with started(instruction("CMD")), started(OURS["worker"]["command"]) as worker:
        servers.wait_until(lambda: servers.listening(port))
        assert (status(health_check), worker.poll()) == (0, None)
