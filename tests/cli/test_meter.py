"""`valleyfill meter`, against stand-ins on loopback. Every device's answer here is made up."""

import base64
import hashlib
import json
import shutil
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

import pytest

from app.cli.main import main
from tests.support.servers import ADMIN_KEY, free_port

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
SECRET, PRO, V1 = "made-up-secret", "/rpc/EM.GetStatus?id=0", "/api/v1/data"
PHASES = [(2300, 10.5), (-1150, 5), (0, 0.2)]  # watts, and amperes without a sign
READING = {"power_kw": 1.15, "currents_a": [10.5, -5, 0.2]}


def by_phase(power, current, names):
    return {form.format(n): PHASES[i][k] for i, n in enumerate(names) for k, form in enumerate((power, current))}


def sensor(state, unit):
    return {"state": str(state), "attributes": {"unit_of_measurement": unit}}


SHELLY = {"total_act_power": 1150} | by_phase("{}_act_power", "{}_current", "abc")
P1 = {"power_w": 1150} | by_phase("power_l{}_w", "current_l{}_a", "123")
P1_V1 = {f"active_{name}": value for name, value in P1.items()}
ANSWERS = {
    PRO: SHELLY,
    **{f"/rpc/EM1.GetStatus?id={n}": {"act_power": w, "current": a} for n, (w, a) in enumerate(PHASES)},
    "/status": {"emeters": [{"power": w, "current": a, "is_valid": True} for w, a in PHASES]},
    V1: P1_V1 | {"active_current_l2_a": -5},
    "/api/measurement": P1,
    "/api/states/total": sensor(1.15, "kW"),
    **{f"/api/states/w{n}": sensor(w, "W") for n, (w, _) in enumerate(PHASES)},
    **{f"/api/states/a{n}": sensor(a, "A") for n, (_, a) in enumerate(PHASES)},
}
AMPS, WATTS = "--current a0 --current a1 --current a2", "--phase-power w0 --phase-power w1 --phase-power w2"


def is_signed_in(scheme, header, path):
    if scheme != "Digest":
        basic = base64.b64encode(f"admin:{SECRET}".encode()).decode()
        return header == {None: "", "Basic": f"Basic {basic}", "Bearer": f"Bearer {SECRET}"}[scheme]

    def sha(*parts):
        return hashlib.sha256(":".join(map(str, parts)).encode()).hexdigest()

    said = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    proof = sha(sha("admin", "em", SECRET), 7, said.get("nc"), said.get("cnonce"), "auth", sha("GET", path))
    return said.get("response") == proof


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, answer, headers = self.server.answer(self.path, self.headers.get("Authorization", ""), body)
        content = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


class Bench:
    """A stand-in for the devices, and the real service behind a port that records what it stores."""

    def __init__(self, site, exits, monkeypatch, capsys):
        self.site, self.exits, self.monkeypatch, self.capsys = site, exits, monkeypatch, capsys
        self.answers, self.scheme, self.outage, self.posted, self.slept = dict(ANSWERS), None, None, [], []
        self.device, self.service = self.serve(self.as_device), self.serve(self.as_service)

    def serve(self, answer, tls=None):
        server = self.exits.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.answer, server.handle_error = answer, lambda *_: None
        server.socket = tls.wrap_socket(server.socket, server_side=True) if tls else server.socket
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        self.exits.callback(server.shutdown)
        return f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"

    def as_device(self, path, authorization, _):
        if not is_signed_in(self.scheme, authorization, path):
            return 401, {}, {"WWW-Authenticate": f'{self.scheme} qop="auth", realm="em", nonce="7", algorithm=SHA-256'}
        answer = self.answers.get(path, (404, {}, {}))
        return answer if isinstance(answer, tuple) else (200, answer, {})

    def as_service(self, path, authorization, body):
        if self.outage:
            return self.outage, b"a proxy's page", {}
        response = self.site.client.post(path, content=body, headers={"Authorization": authorization})
        self.posted += [json.loads(body)] * response.is_success
        return response.status_code, response.content, {}

    def run(self, words, secret=None, key=ADMIN_KEY, then=None):
        """Poll once; or in a loop, with one step of `then` in place of each wait. Returns the exit code and stderr."""
        steps = iter(then or ())

        def sleep(seconds):
            self.slept.append(seconds)
            if (step := next(steps, None)) is None:
                raise KeyboardInterrupt
            step()

        device, *options = words.split()
        command = ["valleyfill", "meter", device, self.device, "--service", self.service, "--area", "a", *options]
        self.monkeypatch.setattr(sys, "argv", command + ["--once"] * (then is None))
        self.monkeypatch.setattr("app.cli.meter.sleep", sleep)
        self.monkeypatch.setenv("VALLEYFILL_KEY", key)
        self.monkeypatch.setenv("VALLEYFILL_METER_SECRET", secret or "")
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = self.capsys.readouterr()
        assert not any(each in out + err for each in (SECRET, ADMIN_KEY))
        return stop.value.code, err


@pytest.fixture
def bench(site, monkeypatch, capsys):
    site.area(limit_a=25, circuits=[{"id": "shed", "limit_a": 16}])
    monkeypatch.setattr("app.feeds.fetching.TIMEOUT_S", 600)
    for module in ("app.cli.meter", "app.feeds.relay"):
        monkeypatch.setattr(f"{module}.monotonic", lambda: site.now)
    with ExitStack() as exits:
        yield Bench(site, exits, monkeypatch, capsys)


@pytest.mark.parametrize(
    ("words", "scheme", "reading"),
    [
        ("shelly", None, READING),
        ("shelly --circuit shed", "Digest", READING | {"circuit": "shed"}),
        ("shelly-monophase", "Digest", READING),
        ("shelly-3em", "Basic", READING),
        ("homewizard-v1", None, READING),
        ("homewizard-v2", "Bearer", READING),
        (f"home-assistant {AMPS} {WATTS}", "Bearer", READING),
        ("home-assistant --power total", "Bearer", {"power_kw": 1.15}),
        (f"home-assistant {AMPS}", "Bearer", {"currents_a": [10.5, 5, 0.2]}),
        (f"home-assistant {WATTS} --invert", "Bearer", {"power_kw": -1.15, "currents_a": [-10, 5, 0]}),
        (f"home-assistant --power total {AMPS} --invert", "Bearer", {"power_kw": -1.15, "currents_a": [10.5, 5, 0.2]}),
    ],
)
def test_each_device_is_read_and_its_currents_get_the_sign_of_their_power(bench, site, words, scheme, reading):
    bench.scheme, key = scheme, site.key("charger")["Authorization"].split()[1]
    assert (bench.run(words, scheme and SECRET, key), bench.posted) == ((0, ""), [reading])


@pytest.mark.parametrize(
    ("words", "path", "answer", "warning"),
    [
        ("shelly", PRO, SHELLY | {"b_current": None}, "b_current is absent"),
        ("shelly", PRO, SHELLY | {"a_act_power": float("nan")}, "a_act_power is absent"),
        ("shelly", PRO, SHELLY | {"errors": ["power_meter_failure"]}, "power_meter_failure"),
        ("shelly", PRO, SHELLY | {"a_current": 9000}, "far more than this fuse"),
        ("shelly", PRO, b"<html>", "no JSON object"),
        ("shelly", PRO, SHELLY | {"more": "x" * 300_000}, "larger than"),
        ("shelly", PRO, (200, SHELLY, {"Content-Encoding": "gzip"}), "compressed"),
        ("shelly", PRO, (302, {}, {"Location": "/status"}), "not followed"),
        ("shelly-3em", "/status", {"emeters": [{"power": 0, "current": 0, "is_valid": False}] * 3}, "not valid"),
        ("homewizard-v1", V1, P1_V1 | {"active_power_l3_w": None}, "active_power_l3_w is absent"),
        (f"home-assistant --power total {AMPS}", "/api/states/a1", sensor("unavailable", "A"), "a1 is unavailable"),
        ("home-assistant --power total", "/api/states/total", sensor("unknown", "W"), "total is unknown"),
        ("home-assistant --power total", "/api/states/total", sensor(3, "kWh"), "not in W or kW"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_answer_that_is_not_whole_posts_nothing(bench, words, path, answer, warning):
    bench.answers[path], bench.scheme = answer, "Bearer" if "assistant" in words else None
    code, err = bench.run(words, bench.scheme and SECRET)
    assert (code, warning in err, bench.posted) == (1, True, [])


def test_it_goes_on_through_faults_and_warns_once_of_each(bench, site):
    def state(answer=P1_V1, outage=None):
        return lambda: (bench.answers.update({V1: answer}), setattr(bench, "outage", outage))

    no_phases = {"active_power_w": 1150}
    faults = [state(no_phases), state(no_phases), state((403, {}, {})), state(outage=503), state(outage=404)]
    code, err = bench.run("homewizard-v1 --every 2", then=[*faults, state()])
    assert (code, bench.posted, bench.slept) == (0, [READING] * 2, [2] * 7)
    expected = ["is absent", "answered 403", "answered 503", "answered 404", "posted again"]
    assert all(words in line for words, line in zip(expected, err.splitlines(), strict=True))
    assert site.send("GET", "/areas/a/meters")["items"][0]["currents_a"] == READING["currents_a"]


def test_a_p1_on_one_phase_posts_one_current(bench):
    bench.answers[V1] = {"active_power_w": -460, "active_power_l1_w": -460, "active_current_l1_a": 2}
    assert (bench.run("homewizard-v1"), bench.posted) == ((0, ""), [{"power_kw": -0.46, "currents_a": [-2]}])


def test_a_device_that_is_slow_silent_or_off_posts_nothing(bench, site, monkeypatch):
    bench.device = bench.serve(lambda *_: site.wait(seconds=11) or (200, SHELLY, {}))
    assert "took over 10 s" in bench.run("shelly")[1]
    bench.device = f"http://127.0.0.1:{free_port()}"
    assert "no connection" in bench.run("shelly")[1]
    monkeypatch.setattr("app.feeds.fetching.TIMEOUT_S", 0.05)
    over = threading.Event()
    bench.device = bench.serve(lambda *_: over.wait())
    bench.exits.callback(over.set)
    assert ("no answer within" in bench.run("shelly")[1], bench.posted) == (True, [])


@pytest.mark.parametrize(
    ("words", "given", "named"),
    [
        ("shelly", {"key": "wrong"}, "VALLEYFILL_KEY"),
        ("shelly", {"key": ""}, "VALLEYFILL_KEY: is not set"),
        ("shelly", {"key": f"{SECRET}\né"}, "VALLEYFILL_KEY: holds"),
        ("shelly --area nowhere", {}, "--area: there is no area"),
        ("shelly --circuit nowhere", {}, "--circuit: the area has no"),
        ("shelly --every 0", {}, "--every"),
        ("shelly --invert", {}, "--invert: is only for"),
        ("shelly --ca-file missing.pem", {}, "--ca-file"),
        ("shelly --service 127.0.0.1", {}, "--service: must be like"),
        (f"shelly --service http://me:{SECRET}@127.0.0.1", {}, "--service: must hold no password"),
        ("shelly-3em", {"secret": "wrong"}, "VALLEYFILL_METER_SECRET: /status answered 401"),
        ("home-assistant", {}, "--power: is required"),
        ("home-assistant --current a0", {}, "--current: give it three times"),
        ("home-assistant --power total", {}, "VALLEYFILL_METER_SECRET: is not set"),
    ],
)
def test_a_wrong_setting_ends_it_with_a_message(bench, words, given, named):
    code, err = bench.run(words, then=[], **given)
    assert (code, err.startswith(f"valleyfill: {named}"), bench.posted) == (2, True, []), err


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates")
def test_a_p1_over_https_is_trusted_by_its_issuer_alone(bench, tmp_path):
    for name in ("p1", "other"):
        make = f"openssl req -x509 -newkey ed25519 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "p1.pem", tmp_path / "p1.key")
    bench.scheme, bench.device = "Bearer", bench.serve(bench.as_device, tls)
    options = ("", f"--ca-file {tmp_path}/other.pem", f"--ca-file {tmp_path}/p1.pem")
    assert [bench.run(f"homewizard-v2 {each}", SECRET)[0] for each in options] == [2, 1, 0]
