"""Queries on curtailments and their records. Whoever changes one holds its area's lock."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, insert, select, tuple_, update

from app.arrays import Floats, Ints
from app.documents.curtailment import AppliesTo, Expected
from app.documents.fields import LAST_SECOND
from app.forecast.local_time import QUARTER_S
from app.scheduling.domain.load import mean_kw
from app.store.tables import curtailed_quarters, curtailments

NO_END = LAST_SECOND - 1


class Baseline(NamedTuple):
    """The plan when a curtailment was ordered."""

    start_s: int  # of the first quarter-hour
    kw: Sequence[float]  # by quarter-hour, of what the curtailment applies to
    peak_kw: float  # that its release keeps the load under

    def at(self, at_s: int) -> float | None:
        quarter = (at_s - self.start_s) // QUARTER_S
        return self.kw[quarter] if 0 <= quarter < len(self.kw) else None

    def during(self, start_s: int, end_s: int) -> "Baseline":
        """The part that a span touches."""
        first, last = ((at_s - self.start_s) // QUARTER_S for at_s in (start_s, end_s - 1))
        return self._replace(start_s=self.start_s + first * QUARTER_S, kw=self.kw[first : last + 1])


@dataclass(frozen=True)
class Curtailment:
    area_id: str
    name: str
    start_s: int
    end_s: int
    limit_kw: float
    applies_to: AppliesTo
    ordered_s: int
    baseline: Baseline
    expected: Expected | None  # None only until it has been worked out
    feed: str | None = None
    is_withdrawn: bool = False
    earlier_limits: Sequence[tuple[int, float]] = field(default_factory=list)  # until when each held, in order
    recorded_s: int = 0  # up to here its quarters are stored; `NO_END` once all are
    id: int | None = None

    @property
    def in_force_s(self) -> int:
        """From when it is judged: its start, unless it was ordered after that."""
        return max(self.start_s, self.ordered_s)

    def mean_limit_kw(self, edges_s: Ints) -> Floats:
        """Its limit between each two edges, with the changes that it has had."""
        untils_s = np.array([*(until_s for until_s, _ in self.earlier_limits), NO_END])
        limits_kw = np.array([*(limit_kw for _, limit_kw in self.earlier_limits), self.limit_kw], np.float64)
        return np.asarray(mean_kw(np.append(0, untils_s[:-1]), untils_s, limits_kw, edges_s)[0].round(3) + 0.0)


class RecordedQuarter(NamedTuple):
    start_s: int
    limit_kw: float
    baseline_kw: float | None
    actual_kw: float
    measured: bool
    kept: bool


_TEXTS = "earlier_limits", "baseline", "expected"


def save(connection: Connection, curtailment: Curtailment) -> Curtailment:
    row = vars(curtailment) | {name: json.dumps(getattr(curtailment, name)) for name in _TEXTS}
    row["recorded_s"] = max(curtailment.recorded_s, curtailment.in_force_s)
    if row.pop("id") is None:
        return _read_row(connection.execute(insert(curtailments).returning(curtailments), row).one())
    query = update(curtailments).where(curtailments.c.id == curtailment.id).returning(curtailments)
    return _read_row(connection.execute(query, row).one())


def remove(connection: Connection, curtailment: Curtailment) -> None:
    connection.execute(delete(curtailments).where(curtailments.c.id == curtailment.id))


def latest(connection: Connection, area_id: str, name: str) -> Curtailment | None:
    """Return the last one that was ordered under this name."""
    found = _where(connection, area_id, curtailments.c.name == name, curtailments.c.feed.is_(None), limit=1)
    return found[0] if found else None


def ordered(connection: Connection, area_id: str, ending_after_s: int) -> list[Curtailment]:
    """List those that were ordered here and end after this time. A feed's limits hold through its series."""
    return _where(connection, area_id, curtailments.c.end_s > ending_after_s, curtailments.c.feed.is_(None))


def of_feed(connection: Connection, area_id: str, feed: str, ending_after_s: int) -> list[Curtailment]:
    return _where(connection, area_id, curtailments.c.end_s > ending_after_s, curtailments.c.feed == feed)


def newest_first(
    connection: Connection, area_id: str, span: tuple[float, float], before: tuple[int, int] | None, limit: int
) -> list[Curtailment]:
    """List those that touch a span by their start, from the one after `before`, which is a start and an id."""
    terms = [curtailments.c.end_s > span[0], curtailments.c.start_s < span[1]]
    terms += [] if before is None else [tuple_(curtailments.c.start_s, curtailments.c.id) < before]
    query = select(curtailments).where(curtailments.c.area_id == area_id, *terms)
    query = query.order_by(curtailments.c.start_s.desc(), curtailments.c.id.desc()).limit(limit)
    return list(map(_read_row, connection.execute(query)))


def areas_to_record(connection: Connection, before_s: int) -> list[str]:
    query = select(curtailments.c.area_id).where(curtailments.c.recorded_s < before_s)
    return list(connection.scalars(query.distinct()))


def to_record(connection: Connection, area_id: str, before_s: int) -> list[Curtailment]:
    return _where(connection, area_id, curtailments.c.recorded_s < before_s)


def add_quarters(connection: Connection, curtailment: Curtailment, quarters: Sequence[RecordedQuarter]) -> None:
    if quarters:
        rows = [quarter._asdict() | {"curtailment_id": curtailment.id} for quarter in quarters]
        connection.execute(insert(curtailed_quarters), rows)


def quarters_of(connection: Connection, curtailment: Curtailment) -> list[RecordedQuarter]:
    table = curtailed_quarters.c
    query = select(*table[RecordedQuarter._fields]).where(table.curtailment_id == curtailment.id)
    rows = connection.execute(query.where(table.start_s < curtailment.recorded_s).order_by(table.start_s))
    return list(map(RecordedQuarter._make, rows))


def _where(
    connection: Connection, area_id: str, *terms: ColumnElement[bool], limit: int | None = None
) -> list[Curtailment]:
    query = select(curtailments).where(curtailments.c.area_id == area_id, *terms)
    return list(map(_read_row, connection.execute(query.order_by(curtailments.c.id.desc()).limit(limit))))


def _read_row(row: Any) -> Curtailment:
    fields = row._asdict() | {name: json.loads(getattr(row, name)) for name in _TEXTS}
    earlier = [(until_s, limit_kw) for until_s, limit_kw in fields["earlier_limits"]]
    return Curtailment(**fields | {"baseline": Baseline(*fields["baseline"]), "earlier_limits": earlier})
