"""No request gets a 5xx or an answer that the description lacks, and none leaves a job that cannot run."""

import json
import os
from copy import deepcopy

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.support.populated import operations, populate_service

EXAMPLES = int(os.environ.get("VALLEYFILL_TEST_EXAMPLES", "3"))  # for each operation, valid and invalid
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
NUMBERS = [float("nan"), float("inf"), -float("inf"), 1e308, 1e-320, -1, 0, 10**30]
TEXTS = ["\0", "\ud800", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", ""]


def no_job_crashed(site, caplog):
    site.wait(seconds=5)
    site.work()
    return not [record.getMessage() for record in caplog.records if record.exc_info]


@pytest.mark.filterwarnings("ignore")  # Schemathesis's own client
def test_schemathesis_finds_no_fault(site, caplog):
    parameters, schema = populate_service(site), schemathesis.openapi.from_asgi("/openapi.json", site.client.app)
    headers = {"Authorization": site.client.headers["Authorization"]}
    for operation in (each.ok() for each in schema.get_all_operations()):
        for mode in schemathesis.GenerationMode:

            @settings(max_examples=EXAMPLES, phases=[Phase.generate])
            @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
            def attempt(case, is_made_up):
                if is_made_up != 3:
                    case.path_parameters = parameters(case.path)
                (case.query or {}).pop("wait", None)
                case.call_and_validate(headers=headers, checks=CHECKS)

            if mode.is_positive or operation.body or operation.query or operation.path_parameters:
                attempt()
    assert no_job_crashed(site, caplog)


def spoiled(document):
    """The document with each value in turn replaced by each awkward one of its kind."""
    if isinstance(document, dict | list):
        for place in document if isinstance(document, dict) else range(min(len(document), 1)):
            for value in spoiled(document[place]):
                copy = deepcopy(document)
                copy[place] = value
                yield copy
    else:
        yield from TEXTS if isinstance(document, str) else NUMBERS


def test_nan_infinities_nul_and_the_years_1_and_9999_crash_nothing(site, caplog):
    parameters = populate_service(site)
    for method, path, example in operations(site):
        url = path.format(**parameters(path))
        if path == "/v1/chargers/{id}/events":
            example = example | {"at": site.at(0), "departs_at": site.at(9), "max_power_kw": 7}
        for number, body in enumerate(spoiled(example) if example else ()):
            text = json.dumps(body).replace('"e-', f'"e{number}-')
            assert site.client.request(method, url, content=text).status_code < 500, (path, body)
        for text in ("%00", "nan", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z") if method == "GET" else ():
            for name in ("start", "end", "at") if "series" in path or "network" in path else ("cursor",):
                assert site.client.get(f"{url}?{name}={text}").status_code < 500, (path, name, text)
        assert no_job_crashed(site, caplog), path
