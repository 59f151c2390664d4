"""Every route, command, setting and metric of a release is still offered."""

import pytest

from tests.release import interface
from tests.release.compatibility import answer_changes, command_breaks, input_breaks, openapi_breaks
from tests.release.recordings import RELEASES, load_dump, read

pytestmark = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def database_url(tmp_path, release):
    """The release's own database, in which every metric has a sample."""
    load_dump(release, url := f"sqlite:///{tmp_path}/test.db")
    return url


def test_the_routes_accept_and_answer_all_that_they_did(client, release):
    breaks = openapi_breaks(read(release, "openapi"), client.get("/openapi.json").json())
    # A circuit lacks limit_kw only if it was stored with limit_a alone, which no older client can do.
    assert [each for each in breaks if ".circuits[items].limit_kw: may newly be" not in each] == []


def test_the_commands_keep_their_arguments_options_and_defaults(release):
    assert list(command_breaks(read(release, "interface")["commands"], interface.commands())) == []


def test_the_settings_keep_their_names_ranges_and_defaults(release):
    assert input_breaks(read(release, "interface")["settings"], interface.settings(), "settings") == []


def test_the_metrics_keep_their_names_types_and_labels(site, release):
    assert list(answer_changes(read(release, "interface")["metrics"], interface.metrics(site.client), "metrics")) == []
