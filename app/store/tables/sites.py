"""Areas and chargers, with what is posted, fetched and measured for them."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    false,
)

from app.store.tables.naming import metadata

areas = Table(
    "areas",
    metadata,
    Column("id", Text, primary_key=True),
    Column("parent_id", Text, ForeignKey("areas.id")),
    Column("settings", Text, nullable=False),
    Column("edition", Text, nullable=False),  # a random mark that changes with the settings and the series
    Column("revision", BigInteger, nullable=False),  # counts every change that calls for a new plan
    Column("planned_revision", BigInteger, nullable=False),
    Column("planned_edition", Text),
    Column("snapshots", BigInteger, nullable=False),
    Column("published_snapshot", BigInteger, nullable=False),
    Column("next_plan_s", BigInteger, nullable=False),
    Column("queued_job_id", Text),
    Column("other_load", Text, nullable=False, server_default="{}"),  # by fuse, what its meter has the planner assume
    Column("reserved", Text, nullable=False, server_default="[]"),  # the room of chargers that cannot be steered
    Column("steering", Text, nullable=False, server_default="{}"),  # what the controller keeps, beside its meters
    Column("next_step_s", BigInteger),
    Index("areas_by_next_step", "next_step_s"),
    Index("areas_by_parent", "parent_id"),
    Index("areas_by_next_plan", "next_plan_s"),
)

chargers = Table(
    "chargers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("area_id", Text, ForeignKey("areas.id"), nullable=False),
    Column("settings", Text, nullable=False),
    Column("polls", Boolean, nullable=False, server_default=false()),  # it fetched a schedule in its last session
    Index("chargers_by_area", "area_id", "id"),
)

# A run of evenly spaced values from `origin_s`, of which the part from `start_s` to `end_s` is still in force.
series = Table(
    "series",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("end_s", BigInteger, primary_key=True),
    Column("feed", Text, primary_key=True, server_default=""),  # empty for what was posted
    Column("start_s", BigInteger, nullable=False),
    Column("origin_s", BigInteger, nullable=False),
    Column("step_s", BigInteger, nullable=False),
    Column("numbers", LargeBinary, nullable=False),  # little-endian doubles
)

# What is fetched, and when. Feeds that ask the same of the same address share a row.
sources = Table(
    "sources",
    metadata,
    Column("id", Text, primary_key=True),
    Column("settings", Text, nullable=False),  # with the secrets, which are encrypted where a key is set
    Column("due_s", BigInteger, nullable=False),
    Column("claim", Text),  # a random mark of the fetch under way, which alone may store its outcome
    Column("lease_s", Double, nullable=False),  # by the wall clock: until then that fetch may run
    Column("failures", Integer, nullable=False),  # in a row
    Column("revision", BigInteger, nullable=False),  # counts the fetches that have ended
    Column("status", Text, nullable=False),
    Column("state", Text, nullable=False),  # the last good prices or events
    Index("sources_by_due", "due_s"),
)

feeds = Table(
    "feeds",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("source_id", Text, ForeignKey("sources.id"), nullable=False),
    Column("revision", BigInteger, nullable=False),  # of the source, when its values last reached the area's series
    Column("status", Text, nullable=False),
    Index("feeds_by_source", "source_id"),
)

rate_limits = Table(
    "rate_limits",
    metadata,
    Column("address", Text, primary_key=True),
    Column("used_until", Text, nullable=False),  # for each recent fetch, when it stops counting
)

meters = Table(
    "meters",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("circuit", Text, primary_key=True),  # empty for the area's own
    Column("lost_s", BigInteger),  # when it will count as lost; null once it does
    Column("state", Text, nullable=False),
    Index("meters_by_loss", "lost_s"),
)

# A meter's readings, thinned to quarter-hours: a row for each day.
readings = Table(
    "readings",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("circuit", Text, primary_key=True),
    Column("day", Integer, primary_key=True),  # since 1970, in UTC
    Column("numbers", LargeBinary, nullable=False),  # quarter-hour by column, as little-endian floats
)

networks = Table(
    "networks",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("digest", Text, nullable=False),
    Column("document", Text, nullable=False),
    Column("carried_out", Text, nullable=False),  # by kind of advice, the steps that the operator has taken on
)

advice = Table(
    "advice",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("document", Text, nullable=False),
)
