"""Chargers' OCPP links, what passes over them, and what waits for their back offices."""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text, false, text

from app.store.tables.naming import metadata

SERIAL = BigInteger().with_variant(Integer(), "sqlite")  # SQLite counts up only an INTEGER

# A row for each charger that has ever connected.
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
    Column("state", Text, nullable=False),
    Column("frames", Text, nullable=False),
    Column("is_offline", Boolean, nullable=False, server_default=false()),  # its sessions have been marked so
    Column("floor_a", Double, nullable=False, server_default="0"),
    Index("links_by_process", "process_id"),
)

# The latest connections that were turned away, by the id that each gave.
refusals = Table(
    "refusals",
    metadata,
    Column("id", Text, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("area_id", Text),  # of the charger, or else of the key that it showed; null for a stranger
    Column("last_s", BigInteger, nullable=False),
    Column("times", BigInteger, nullable=False),
)

commands = Table(
    "commands",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("charger_id", Text, ForeignKey("chargers.id"), nullable=False),
    Column("key_id", Text, nullable=False),
    Column("at_s", BigInteger, nullable=False),
    Column("shown", Text, nullable=False),  # the command, without a secret or a tag
    Column("request", Text),  # all of it, sealed, until it is taken to be sent
    Column("until_s", Double, nullable=False),  # by the wall clock: it is not sent after this
    Column("answer", Text),
    Index("commands_by_charger", "charger_id", "id"),
)
UNSENT = text("request IS NOT NULL")
Index("unsent_commands", commands.c.id, postgresql_where=UNSENT, sqlite_where=UNSENT)

# The last verdict at each charger on a tag that a back office has judged, or that was refused.
tags = Table(
    "tags",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    Column("tag", Text, primary_key=True),  # in capitals
    Column("charger_id", Text, primary_key=True),
    Column("at_s", BigInteger, nullable=False),
    Column("accepted_until_s", BigInteger, nullable=False),  # 0 for a refusal
    Column("is_upstreams", Boolean, nullable=False),
)

# A row for each charger that has a back office.
upstreams = Table(
    "upstreams",
    metadata,
    Column("charger_id", Text, ForeignKey("chargers.id"), primary_key=True),
    Column("password", Text),  # sealed
    Column("holder", Text),  # the mark of whoever alone may deliver its outbox
    Column("lease_s", Double, nullable=False),  # by the wall clock, for a holder that has no socket to the charger
    Column("is_connected", Boolean, nullable=False),
    Column("error", Text),
    Column("waiting", BigInteger, nullable=False),  # messages in its outbox
    Column("characters", BigInteger, nullable=False),  # of their payloads
    Column("set_aside", BigInteger, nullable=False),  # of those messages
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("charger_id", Text, ForeignKey("upstreams.charger_id"), nullable=False),
    Column("message_id", Text, nullable=False),  # the same each time that it is sent
    Column("version", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("payload", Text, nullable=False),
    Column("transaction_id", Text),  # the service's own
    Column("is_set_aside", Boolean, nullable=False),  # the back office answers it with an error
    Index("outbox_by_charger", "charger_id", "is_set_aside", "id"),
    sqlite_autoincrement=True,  # no id is used twice
)

# The transactions whose start has been put into the outbox.
forwarded = Table(
    "forwarded",
    metadata,
    Column("charger_id", Text, ForeignKey("upstreams.charger_id"), primary_key=True),
    Column("transaction_id", Text, primary_key=True),
    Column("upstream_id", BigInteger),  # in 1.6, once the back office has given it
    Column("stopped_s", BigInteger),
)
