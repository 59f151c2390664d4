"""Running the shell examples of the manual."""

import re
import subprocess
from pathlib import Path

from tests.support.servers import ADMIN_KEY, environment


def examples(page, opening):
    """The page's shell blocks that begin with this pattern."""
    return "".join(re.findall(rf"```sh\n((?:{opening}).*?)```", Path(page).read_text(), re.DOTALL))


def run_examples(script, client):
    script = script.replace("http://127.0.0.1:8000", str(client.base_url))
    env = environment() | {"KEY": ADMIN_KEY, "no_proxy": "127.0.0.1"}
    return subprocess.run(["sh", "-ec", script], env=env, capture_output=True, text=True, check=True).stdout
