"""Judging an id tag without asking anybody: by the area's list, and by what the back office has said before."""

from enum import Enum, auto

from app.documents.fields import stamp
from app.ocpp.station import Work
from app.ocpp.transport.frames import Payload
from app.store import tags


class Judgement(Enum):
    ACCEPTED = auto()
    REFUSED = auto()
    UNKNOWN = auto()  # only the back office can tell, and it never has


def judge(work: Work, tag: str | None) -> Judgement:
    """Judge a tag, and keep a refusal for the operator to see."""
    charger = work.station.charger
    earlier = tags.upstreams_word(work.connection, charger.area, tag) if tag and charger.upstream else None
    is_upstreams = earlier is not None
    if earlier is not None:
        is_accepted = work.now_s < earlier.accepted_until_s
    elif charger.upstream is not None and work.settings.tags is None:
        is_accepted = tag is not None and tag == charger.start_tag
    else:
        is_accepted = work.settings.accepts(tag, charger.start_tag)
    if is_accepted:
        return Judgement.ACCEPTED
    if tag is not None:
        tags.save(work.connection, charger.area, [tags.Verdict(tag, work.station.id, work.now_s, 0, is_upstreams)])
    return Judgement.UNKNOWN if charger.upstream is not None and not is_upstreams else Judgement.REFUSED


def answer_to_asking(work: Work, tag: str | None) -> Payload:
    return {"status": "Accepted" if judge(work, tag) is Judgement.ACCEPTED else "Invalid"}


def answer_to_starting(work: Work, judgement: Judgement) -> Payload:
    """A transaction that awaits the back office's word may go on at 0 A, but its tag must not be cached."""
    if judgement is Judgement.UNKNOWN:
        expiry = "expiryDate" if work.station.version == "1.6" else "cacheExpiryDateTime"
        return {"status": "Accepted", expiry: stamp(work.now_s)}
    return {"status": "Accepted" if judgement is Judgement.ACCEPTED else "Invalid"}
