"""Talk to a VTN: sign in, list events page by page, and post reports."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from httpx2 import Client, Response

from app.documents.feed import FeedSettings, Target, Version, plain_address
from app.feeds.fetching import FeedError, json_of, require_success, send

PAGE = 50  # the most that a VTN gives
MOST_PAGES, MOST_BYTES = 400, 64 * 2**20  # of one poll; 3.0.1 cannot leave old events out
EARLY_S = 60  # a token is renewed so long before it expires
Listed = dict[str, dict[str, Any]]  # events as the VTN gave them, by id


@dataclass
class Login:
    """What signing in has shown, which is kept between polls."""

    version: Version
    token: str | None = None
    expires_s: float | None = None


@dataclass
class Vtn:
    client: Client
    settings: FeedSettings
    now_s: int
    login: Login | None
    _pages: int = 0
    _bytes: int = 0

    def events(self, known: Collection[str]) -> Listed:
        """List the events of the feed's program and targets: all of them, or else fail."""
        found = self._list_all()
        # A deletion between two pages hides another event, and that must not lift its limit.
        if not found.keys() >= set(known):
            found |= self._list_all()
        return {event_id: event for event_id, event in found.items() if self._is_ours(event)}

    def post_report(self, report: dict[str, Any]) -> None:
        if (response := self._send("POST", "/reports", json=report)).status_code != 409:  # it has this one already
            require_success(response, "/reports")

    def _list_all(self) -> Listed:
        """List the events without targets in the query, and with them: a VTN may give each only its own kind."""
        targets = self.settings.targets or []
        queries: list[dict[str, Any]] = [{}]
        queries += [
            {"targetType": each.type, "targetValues": each.values} for each in targets if isinstance(each, Target)
        ]
        if names := [each for each in targets if isinstance(each, str)]:
            queries.append({"targets": names})
        program = {"programID": self.settings.program} if self.settings.program else {}
        self.login = self.login or self._sign_in()
        common = program | ({"active": "true"} if self.login.version == "3.1" else {})
        return {event_id: event for query in queries for event_id, event in self._list(common | query).items()}

    def _list(self, query: dict[str, Any]) -> Listed:
        """Ask for pages until one brings nothing new. A short page is not the end, as a VTN may cap them lower."""
        found: Listed = {}
        skip = 0
        while True:
            page = self._page(query | {"skip": skip, "limit": PAGE})
            if not (new := {str(each["id"]): each for each in page if str(each["id"]) not in found}):
                if len(page) == PAGE:
                    raise FeedError("/events gives the same page whatever is skipped")
                return found
            found, skip = found | new, skip + len(page)

    def _page(self, query: dict[str, Any]) -> list[dict[str, Any]]:
        response = require_success(self._send("GET", "/events", params=query), "/events")
        self._pages, self._bytes = self._pages + 1, self._bytes + len(response.content)
        if self._pages > MOST_PAGES or self._bytes > MOST_BYTES:
            raise FeedError(f"/events has over {MOST_PAGES} pages or {MOST_BYTES >> 20} MiB; name a program")
        page = json_of(response)
        if not isinstance(page, list) or not all(isinstance(each, dict) and "id" in each for each in page):
            raise FeedError("/events answered with no list of events that have ids")
        return page

    def _is_ours(self, event: dict[str, Any]) -> bool:
        """Check the program and the targets again, since a VTN may ignore them in a query."""
        program, ours, theirs = self.settings.program, self.settings.targets, event.get("targets")
        if program is not None and str(event.get("programID", program)) != program:
            return False
        if not ours or not theirs or not isinstance(theirs, list):
            return True
        return _agree(_pairs([each if isinstance(each, str) else each.model_dump() for each in ours]), _pairs(theirs))

    def _send(self, method: str, path: str, **options: Any) -> Response:
        """Send a request with the token. One that was kept from an earlier poll is renewed if it is refused."""
        kept = self.login
        if kept is not None and (kept.expires_s is None or self.now_s < kept.expires_s - EARLY_S):
            response = send(self.client, method, self._address(path), headers=_bearer(kept), **options)
            if response.status_code not in (401, 403):
                return response
        self.login = self._sign_in()
        return send(self.client, method, self._address(path), headers=_bearer(self.login), **options)

    def _sign_in(self) -> Login:
        settings = self.settings
        named = (
            None if settings.version == "3.0.1" or (settings.version and settings.token_url) else self._auth_server()
        )
        version = settings.version or ("3.1" if named else "3.0.1")
        if settings.client_id is None:
            return Login(version)
        address = settings.token_url or (self._on_own_host(named) if named else self._address("/auth/token"))
        form = {"grant_type": "client_credentials", "client_id": settings.client_id}
        response = send(self.client, "POST", address, data=form | {"client_secret": settings.client_secret})
        match json_of(require_success(response, "the token address")):
            case {"access_token": str(token), **more} if re.fullmatch("[!-~]+", token):
                lasts_s = more.get("expires_in")
                return Login(version, token, self.now_s + lasts_s if type(lasts_s) is int and lasts_s < 1e9 else None)
        raise FeedError("the token address answered with no access_token")

    def _auth_server(self) -> str | None:
        """Return the token address that a 3.1 VTN names. An outage is not taken for an older version."""
        response = send(self.client, "GET", self._address("/auth/server"))
        if response.status_code == 429 or (response.is_server_error and response.status_code != 501):
            require_success(response, "/auth/server")
        match json_of(response):
            case {"tokenURL": str(address)} if response.is_success:
                return address
        return None

    def _on_own_host(self, address: str) -> str:
        """Refuse to send the secret to a host that only the VTN has named, or without the TLS that the VTN has."""
        try:
            named, own = urlsplit(plain_address(address)), urlsplit(self._address(""))
        except ValueError:
            raise FeedError("/auth/server names no usable address; set token_url") from None
        if named.hostname != own.hostname or named.scheme not in (own.scheme, "https"):
            raise FeedError(f"/auth/server names {address}; if that is right, set it as token_url")
        return address

    def _address(self, path: str) -> str:
        return (self.settings.url or "").rstrip("/") + path


def _bearer(login: Login) -> dict[str, str]:
    return {"Authorization": f"Bearer {login.token}"} if login.token else {}


def _agree(ours: list[tuple[str | None, str]], theirs: list[tuple[str | None, str]]) -> bool:
    """Whether some target is the same on both sides, and so is one of each type that both name."""
    kinds = {kind for kind, _ in ours} & {kind for kind, _ in theirs} - {None}
    alike = [
        (kind, our_kind)
        for kind, name in theirs
        for our_kind, our_name in ours
        if name == our_name and (kind == our_kind or None in (kind, our_kind))
    ]
    return bool(alike) and kinds <= {kind for kind, _ in alike}


def _pairs(targets: list[Any]) -> list[tuple[str | None, str]]:
    """Return targets of either version as (type, name). Those of 3.1 have no type."""
    pairs: list[tuple[str | None, str]] = []
    for target in targets:
        match target:
            case {"type": str(kind), "values": list(names)}:
                pairs += [(kind, str(name)) for name in names]
            case str(name):
                pairs.append((None, name))
    return pairs
