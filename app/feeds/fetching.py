"""Asking another machine, with bounds on time and size, and without following redirects."""

import json
import logging
import ssl
import time
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import httpx2

MOST_BYTES = 256 * 1024
TIMEOUT_S = 5.0

# These log addresses and headers, and an address may hold a token.
logging.getLogger("httpx2").setLevel(logging.WARNING)
logging.getLogger("httpcore2").setLevel(logging.WARNING)


class FeedError(Exception):
    """A source gave nothing usable this time. The message holds no secret."""

    def __init__(self, message: str, status: int | None = None, body: Any = None, retry_after_s: int = 0) -> None:
        super().__init__(message)
        self.status, self.body, self.retry_after_s = status, body, retry_after_s


class _BoundedStream(httpx2.SyncByteStream):
    """A body that is given up when it grows too large, or trickles in for too long."""

    def __init__(self, stream: httpx2.SyncByteStream, most_bytes: int, timeout_s: float) -> None:
        self.stream, self.most_bytes, self.timeout_s = stream, most_bytes, timeout_s

    def __iter__(self) -> Iterator[bytes]:
        size, deadline_s = 0, time.monotonic() + self.timeout_s
        for chunk in self.stream:
            if (size := size + len(chunk)) > self.most_bytes:
                raise FeedError(f"the answer is larger than {self.most_bytes // 1024} KiB")
            if time.monotonic() > deadline_s:
                raise httpx2.ReadTimeout("the answer trickles")
            yield chunk

    def close(self) -> None:
        self.stream.close()


def _bound(most_bytes: int, timeout_s: float, response: httpx2.Response) -> None:
    """Bound a body before it is read. As a hook, this also covers the challenge of digest authentication."""
    if response.headers.get("Content-Encoding", "identity") != "identity":
        raise FeedError("the answer is compressed, which was not asked for")
    assert isinstance(response.stream, httpx2.SyncByteStream)
    response.stream = _BoundedStream(response.stream, most_bytes, timeout_s)


def open_client(
    url: str = "",
    headers: Mapping[str, str] | None = None,
    auth: httpx2.Auth | None = None,
    tls: ssl.SSLContext | None = None,
    *,
    most_bytes: int = MOST_BYTES,
    timeout_s: float | None = None,
) -> httpx2.Client:
    """Open a client that talks only to the addresses that it is given, through no proxy."""
    timeout_s = timeout_s or TIMEOUT_S
    return httpx2.Client(
        base_url=url,
        headers={"Accept-Encoding": "identity", **(headers or {})},
        auth=auth,
        verify=tls or True,
        timeout=timeout_s,
        follow_redirects=False,
        trust_env=False,
        event_hooks={"response": [partial(_bound, most_bytes, timeout_s)]},
    )


def send(client: httpx2.Client, method: str, path: str, **options: Any) -> httpx2.Response:
    """Send a request and return the answer, whatever its status. A failure to get one is a `FeedError`."""
    try:
        return client.request(method, path, **options)
    except httpx2.TimeoutException:
        raise FeedError(f"no answer within {client.timeout.read:g} s") from None
    except httpx2.ConnectError as error:
        raise FeedError(f"no connection: {error}") from None
    except (httpx2.HTTPError, httpx2.InvalidURL, KeyError, ValueError, NotImplementedError) as error:
        # The last three come from a digest challenge that makes no sense. Their texts may quote headers.
        raise FeedError(f"the exchange failed with {type(error).__name__}") from None


def json_of(response: httpx2.Response) -> Any:
    """Return an answer's JSON, or None if it is none."""
    try:
        return json.loads(response.content)
    except (ValueError, RecursionError):
        return None


def require_success(response: httpx2.Response, subject: str) -> httpx2.Response:
    """Return the answer if its status is a success, and else raise a `FeedError` that names the subject."""
    if response.is_success:
        return response
    status, wait = response.status_code, response.headers.get("Retry-After", "")
    note = ", a redirect, which is not followed" if 300 <= status < 400 else ""
    wait_s = int(wait) if wait.isdecimal() and len(wait) < 10 else 0
    raise FeedError(f"{subject} answered {status}{note}", status, json_of(response), wait_s)


def fetch_json(client: httpx2.Client, path: str, posted: object = None) -> dict[str, Any]:
    """GET a JSON object, or POST one and return the answer. Every failure is a `FeedError`."""
    body = json_of(require_success(send(client, "GET" if posted is None else "POST", path, json=posted), path))
    if not isinstance(body, dict):
        raise FeedError(f"{path} answered with no JSON object")
    return body
