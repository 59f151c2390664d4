"""The tables. Times are Unix seconds; text that holds JSON is named for what it holds."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_uq",
    }
)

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
    Column("settings", Text, nullable=False),  # with the secrets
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

sessions = Table(
    "sessions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("area_id", Text, ForeignKey("areas.id"), nullable=False),
    Column("charger_id", Text, nullable=False),  # it may have been deleted since
    Column("reference", Text, nullable=False),
    Column("plugged_in_s", BigInteger),  # null until the plug-in event arrives
    Column("ended_s", BigInteger),
    Column("departs_s", BigInteger),
    Column("need_kwh", Double, nullable=False),
    Column("soc", Double),
    Column("participates", Boolean, nullable=False),
    Column("control", Text, nullable=False),
    Column("max_power_kw", Double, nullable=False),
    Column("min_power_kw", Double, nullable=False),
    Column("circuit", Text),
    Column("bus", Integer),
    Column("metered_kwh", Double, nullable=False),
    Column("metered_s", BigInteger, nullable=False),
    Column("draw_ratio", Double, nullable=False),
    Column("planned_shortfall_kwh", Double, nullable=False),
    Column("facts", Text, nullable=False),
    Column("flags", Text, nullable=False),
    Column("periods", Text, nullable=False),
    Column("early_periods", Text, nullable=False),
    Column("bill", Double),
    Column("saving", Double),
    Column("reason", Text, nullable=False),
    Column("provisional", Boolean, nullable=False),
    Column("version", Integer, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("connector", Integer, nullable=False, server_default="1"),
    Column("driver", Text),
    Column("priority", Integer, nullable=False, server_default="0"),
    Column("min_energy_kwh", Double, nullable=False, server_default="0"),
    Column("phases", Integer),
    Column("kw_per_amp", Double),
    Column("wiring", Text, nullable=False, server_default=""),
    Column("idle_until_s", BigInteger, nullable=False, server_default="0"),
    Column("drawn", Text, nullable=False, server_default="[]"),
    Column("held", Text, nullable=False, server_default="null"),
    Column("wanted", Text, nullable=False, server_default="null"),
    Column("pending_s", BigInteger),
    Column("is_booked", Boolean, nullable=False, server_default=false()),  # its charging is in `usage`
    Index("sessions_by_reference", "charger_id", "reference", unique=True),
    Index("sessions_by_plug_in", "area_id", "plugged_in_s"),
)
LIVE = text("plugged_in_s IS NOT NULL AND ended_s IS NULL")
Index("live_sessions_by_area", sessions.c.area_id, sessions.c.id, postgresql_where=LIVE, sqlite_where=LIVE)
Index("live_sessions_by_charger", sessions.c.charger_id, postgresql_where=LIVE, sqlite_where=LIVE)
NOT_LIVE = text("plugged_in_s IS NULL OR ended_s IS NOT NULL")
Index("past_sessions_by_end", sessions.c.ended_s, postgresql_where=NOT_LIVE, sqlite_where=NOT_LIVE)

UNBOOKED = text("ended_s IS NOT NULL AND NOT is_booked")
Index("unbooked_sessions", sessions.c.area_id, sessions.c.ended_s, postgresql_where=UNBOOKED, sqlite_where=UNBOOKED)

# The charging of booked sessions by the quarter-hour: a row for each day.
usage = Table(
    "usage",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("day", Integer, primary_key=True),  # since 1970, in UTC
    Column("numbers", LargeBinary, nullable=False),  # little-endian doubles
)

# What booked sessions add up to, by the local month in which they ended.
totals = Table(
    "totals",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("month", Text, primary_key=True),
    Column("charger_id", Text, primary_key=True),
    Column("driver", Text, primary_key=True),  # empty for none
    Column("sessions", Integer, nullable=False),
    Column("energy_kwh", Double, nullable=False),
    Column("cost", Double),
)

# A driver's departures and need for every week; or a charger's, for cars that name no driver.
weekly_wishes = Table(
    "weekly_wishes",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("is_driver", Boolean, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

# What is learnt from: the sessions that ended with a plug-out, and those of imported files.
stays = Table(
    "stays",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("id", Text, primary_key=True),
    Column("charger_id", Text),
    Column("driver", Text),
    Column("plugged_in_s", BigInteger, nullable=False),
    Column("ended_s", BigInteger, nullable=False),
    Column("energy_kwh", Double),
    Column("power_kw", Double),  # the most that the car takes
    Column("phases", Integer),
    Column("stored_s", BigInteger, nullable=False),
    Index("stays_by_area", "area_id", "plugged_in_s"),
    Index("stays_by_driver", "area_id", "driver", "plugged_in_s"),
    Index("stays_by_charger", "area_id", "charger_id", "plugged_in_s"),
    Index("stays_by_storing", "stored_s"),
)

events = Table(
    "events",
    metadata,
    Column("charger_id", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("session_id", Text, nullable=False),
    Column("received_s", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Index("events_by_session", "session_id"),
    Index("events_by_receipt", "received_s"),
)

# The load that the published schedules put on one row of the area's limits.
promises = Table(
    "promises",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("blocks", LargeBinary, nullable=False),  # the starts, the ends and the kW, as little-endian doubles
)

# A row for each charger that has ever connected over OCPP.
links = Table(
    "links",
    metadata,
    Column("charger_id", Text, ForeignKey("chargers.id"), primary_key=True),
    Column("connection_id", Text),  # of the newest socket, which alone may write this row; null once that has closed
    Column("process_id", Text),
    Column("key_id", Text),
    Column("lease_s", Double, nullable=False),  # by the wall clock: until then its process vouches for the socket
    Column("seen_s", BigInteger, nullable=False),
    Column("connectors", Integer, nullable=False),
    Column("share_a", Double, nullable=False),
    Column("plan_until_s", BigInteger, nullable=False),
    Column("share_from_s", BigInteger, nullable=False),
    Column("is_failing", Boolean, nullable=False),
    Column("is_uncontrolled", Boolean, nullable=False),
    Column("is_reserved", Boolean, nullable=False),
    Column("remote_start", Text),
    Column("state", Text, nullable=False),
    Column("frames", Text, nullable=False),
    Index("links_by_process", "process_id"),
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

plans = Table(
    "plans",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("brief", Text, nullable=False),
    Column("document", Text, nullable=False),
)

# An area's summary for its parent, its children's included.
offers = Table(
    "offers",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("made_s", BigInteger, nullable=False),
    Column("is_posted", Boolean, nullable=False),  # by an operator that plans elsewhere
    Column("document", Text, nullable=False),
)

# An area's share of its parent's plan; or, with `is_own`, its own sessions' share of the plan for its children.
shares = Table(
    "shares",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("is_own", Boolean, primary_key=True),
    Column("fresh_until_s", BigInteger, nullable=False),
    Column("in_force", Boolean, nullable=False),
    Column("document", Text, nullable=False),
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

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("area_id", Text),
    Column("status", Text, nullable=False),
    Column("created_s", Double, nullable=False),
    Column("due_s", Double, nullable=False),  # by status: when to start it, when its lease runs out, or when it ended
    Column("sent_s", Double),  # when its id last went to RQ
    Column("attempts", Integer, nullable=False),
    Column("is_awaited", Boolean, nullable=False),  # someone was given its id
    Column("payload", Text),
    Column("result", Text),
    Column("error", Text),
    Index("jobs_by_status", "status", "due_s"),
)

keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("area_id", Text, ForeignKey("areas.id")),
    Column("charger_id", Text, ForeignKey("chargers.id")),
    Column("created_s", BigInteger, nullable=False),
    Column("revoked_s", BigInteger),
)

# One row while the service runs on a test clock, and else none.
test_clock = Table("test_clock", metadata, Column("now_s", BigInteger, primary_key=True, autoincrement=False))
