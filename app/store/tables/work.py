"""Plans and jobs, keys, and the test clock."""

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

# The load that the published schedules put on one row of the area's limits.
promises = Table(
    "promises",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("blocks", LargeBinary, nullable=False),  # the starts, the ends and the kW, as little-endian doubles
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
    Column("mark", Text),
    Column("is_held_back", Boolean, nullable=False, server_default=false()),
)

# An area's share of its parent's plan; or, with `is_own`, its own sessions' share of the plan for its children.
shares = Table(
    "shares",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("is_own", Boolean, primary_key=True),
    Column("fresh_until_s", BigInteger, nullable=False),
    Column("in_force", Boolean, nullable=False),  # its load is still followed
    Column("document", Text, nullable=False),  # empty until the parent has planned
    # The charging that the area may use, and that it is to have: start, step and kW as little-endian doubles.
    *(Column(name, LargeBinary) for name in ("room", "wanted")),  # null for no limit
    Column("due_s", BigInteger),  # on a parent's own share: when its children's rooms are next handed over
    Index("shares_by_due", "due_s"),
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
    Column("progress", Double),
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
