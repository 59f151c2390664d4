"""Sessions and their events, and what is learnt and kept from them."""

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
    text,
)

from app.store.tables.naming import metadata

sessions = Table(
    "sessions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("area_id", Text, ForeignKey("areas.id"), nullable=False),
    Column("charger_id", Text, nullable=False),  # it may have been deleted since
    Column("reference", Text, nullable=False),
    Column("plugged_in_s", BigInteger),  # null until the plug-in event arrives
    Column("ended_s", BigInteger),
    Column("revision", Integer, nullable=False),
    *(
        Column(name, Text, nullable=False, server_default="{}")
        for name in ("stated", "measured", "estimated", "rating")
    ),
    # Set when the stay ends.
    Column("bill", Double),
    Column("saving", Double),
    Column("short_kwh", Double),
    # Copies of what queries need from the records.
    Column("driver", Text),
    Column("connector", Integer, nullable=False, server_default="1"),
    Column("participates", Boolean, nullable=False),
    Column("departs_s", BigInteger),
    Column("need_kwh", Double, nullable=False),
    Column("max_power_kw", Double, nullable=False),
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

# The part of each session that plans, steps and polls change.
permissions = Table(
    "permissions",
    metadata,
    Column("id", Text, ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("plan", "permission", "holding")),
    Column("token", Text, nullable=False),  # random, so that a restored database repeats none
    Column("has_news", Boolean, nullable=False),  # for its charger
    Column("is_withheld", Boolean, nullable=False),
    Column("concern_s", BigInteger, nullable=False),  # from when it may need attention
)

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
    Column("stated_s", BigInteger),  # the departure that its driver gave
    Column("least_a", Double),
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
