"""Asking another machine for JSON, with bounds on time and size, and without following redirects."""

import json
import ssl
import time
from collections.abc import Iterator, Mapping
from typing import Any

import httpx2

MOST_BYTES = 256 * 1024
TIMEOUT_S = 5.0


class FeedError(Exception):
    """A source gave nothing usable this time. The message holds no secret."""

    def __init__(self, message: str, status: int | None = None, body: Any = None) -> None:
        super().__init__(message)
        self.status, self.body = status, body


class _BoundedStream(httpx2.SyncByteStream):
    """A body that is given up when it grows too large, or trickles in for too long."""

    def __init__(self, stream: httpx2.SyncByteStream) -> None:
        self.stream = stream

    def __iter__(self) -> Iterator[bytes]:
        size, deadline_s = 0, time.monotonic() + TIMEOUT_S
        for chunk in self.stream:
            if (size := size + len(chunk)) > MOST_BYTES:
                raise FeedError(f"the answer is larger than {MOST_BYTES // 1024} KiB")
            if time.monotonic() > deadline_s:
                raise httpx2.ReadTimeout("the answer trickles")
            yield chunk

    def close(self) -> None:
        self.stream.close()


def _bound(response: httpx2.Response) -> None:
    """Bound a body before it is read. As a hook, this also covers the challenge of digest authentication."""
    if response.headers.get("Content-Encoding", "identity") != "identity":
        raise FeedError("the answer is compressed, which was not asked for")
    assert isinstance(response.stream, httpx2.SyncByteStream)
    response.stream = _BoundedStream(response.stream)


def open_client(
    url: str,
    headers: Mapping[str, str] | None = None,
    auth: httpx2.Auth | None = None,
    tls: ssl.SSLContext | None = None,
) -> httpx2.Client:
    """Open a client that talks to this address alone, through no proxy."""
    return httpx2.Client(
        base_url=url,
        headers={"Accept-Encoding": "identity", **(headers or {})},
        auth=auth,
        verify=tls or True,
        timeout=TIMEOUT_S,
        follow_redirects=False,
        trust_env=False,
        event_hooks={"response": [_bound]},
    )


def fetch_json(client: httpx2.Client, path: str, posted: object = None) -> dict[str, Any]:
    """GET a JSON object, or POST one and return the answer. Every failure is a `FeedError`."""
    try:
        response = client.get(path) if posted is None else client.post(path, json=posted)
    except httpx2.TimeoutException:
        raise FeedError(f"no answer within {TIMEOUT_S:g} s") from None
    except httpx2.ConnectError as error:
        raise FeedError(f"no connection: {error}") from None
    except (httpx2.HTTPError, httpx2.InvalidURL, KeyError, ValueError, NotImplementedError) as error:
        # The last three come from a digest challenge that makes no sense. Their texts may quote headers.
        raise FeedError(f"the exchange failed with {type(error).__name__}") from None
    try:
        body = json.loads(response.content)
    except (ValueError, RecursionError):
        body = None
    if not response.is_success:
        note = ", a redirect, which is not followed" if 300 <= response.status_code < 400 else ""
        raise FeedError(f"{path} answered {response.status_code}{note}", response.status_code, body)
    if not isinstance(body, dict):
        raise FeedError(f"{path} answered with no JSON object")
    return body
