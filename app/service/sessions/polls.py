"""Answering chargers' polls, many in one query. One that has the latest schedule costs only a look at its token."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from sqlalchemy import Connection

from app.charging.session import Session
from app.errors import RefusalError
from app.service.access.rules import POLL, no_charger, require_charger, require_reach, require_role
from app.service.context import Service
from app.service.sessions.showing import Shown, View, mark_of, view_of
from app.store import areas, chargers, sessions
from app.store.keys import Key
from app.store.sessions import Mark

TAG = re.compile('"([0-9a-f]{1,64})"')


class Poll(NamedTuple):
    key: Key
    charger_id: str
    connector: int | None  # None for the charger's latest session
    tags: str | None = None  # those of the answers that it has


def answer_polls(service: Service, polls: Sequence[Poll]) -> list[Shown | str | RefusalError]:
    """Return each poll's live session; or only its tag, if the poll has that and its charger has nothing to take."""
    with service.database.reading() as connection:
        reader = _Reader(connection, service.now_s())
        tags = reader.unchanged(polls)
        reader.read_sessions({poll.charger_id for poll, tag in zip(polls, tags, strict=True) if tag is None})
        answers: list[Shown | str | RefusalError] = []
        for poll, tag in zip(polls, tags, strict=True):
            try:
                answers.append(tag or reader.shown(poll))
            except RefusalError as refusal:
                answers.append(refusal)
        return answers


def _fresh_tag(tags: str | None, mark: str, now_s: int) -> str | None:
    """Return the one of these tags that has this mark, if its time has not run out."""
    for tag in TAG.findall(tags or ""):
        if tag.startswith(mark) and tag != mark and now_s < int(tag.removeprefix(mark), 16):
            return str(tag)
    return None


class _Reader:
    def __init__(self, connection: Connection, now_s: int) -> None:
        self._connection = connection
        self._now_s = now_s
        self._reach = cache(partial(require_reach, connection))
        self._view = cache(self._read_view)
        self._live: dict[str, list[Session]] = defaultdict(list)

    def unchanged(self, polls: Sequence[Poll]) -> list[str | None]:
        tagged = {poll.charger_id for poll in polls if poll.tags}
        marks: dict[str, list[Mark]] = defaultdict(list)
        for mark in sessions.marks_on(self._connection, tagged) if tagged else ():
            marks[mark.charger_id].append(mark)
        return [self._tag(poll, marks[poll.charger_id]) for poll in polls]

    def read_sessions(self, charger_ids: set[str]) -> None:
        for session in sessions.live_on(self._connection, *charger_ids) if charger_ids else ():
            self._live[session.charger_id].append(session)

    def shown(self, poll: Poll) -> Shown:
        require_role(poll.key, POLL)
        require_charger(poll.key, poll.charger_id)
        for session in self._live[poll.charger_id]:
            if poll.connector in (None, session.stated.connector):
                self._reach(poll.key, session.area_id)
                return Shown(session, self._view(session.area_id))
        charger = chargers.find(self._connection, [poll.charger_id]).get(poll.charger_id)
        if charger is None:
            raise no_charger(poll.charger_id)
        self._reach(poll.key, charger.area)
        where = " on this connector" if poll.connector else ""
        raise RefusalError("charger", f"nothing is plugged in{where}", "missing")

    def _tag(self, poll: Poll, marks: Sequence[Mark]) -> str | None:
        mark = next((each for each in marks if poll.connector in (None, each.connector)), None)
        if mark is None or (mark.has_news and poll.key.role != "viewer"):
            return None
        with suppress(RefusalError):  # `shown` then refuses it
            require_role(poll.key, POLL)
            require_charger(poll.key, poll.charger_id)
            self._reach(poll.key, mark.area_id)
            return _fresh_tag(poll.tags, mark_of(mark.session_id, mark.token, mark.edition), self._now_s)
        return None

    def _read_view(self, area_id: str) -> View:
        area = areas.find(self._connection, area_id)
        if area is None:
            raise RefusalError("area", "has been deleted", "missing")
        return view_of(self._connection, area, self._now_s)
