"""Keep commands to chargers, refused connections and tags, and the outbox of each charger's back office."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.drop_column("links", "remote_start")  # it held a request for a second, until that was sent
    op.add_column("links", sa.Column("floor_a", sa.Double(), nullable=False, server_default="0"))
    op.create_table(
        "refusals",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "reason")),
        sa.Column("area_id", sa.Text()),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("last_s", "times")),
        sa.PrimaryKeyConstraint("id", name=op.f("refusals_pk")),
    )
    op.create_table(
        "commands",
        sa.Column("id", SERIAL, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("charger_id", "key_id")),
        sa.Column("at_s", sa.BigInteger(), nullable=False),
        sa.Column("shown", sa.Text(), nullable=False),
        sa.Column("request", sa.Text()),
        sa.Column("until_s", sa.Double(), nullable=False),
        sa.Column("answer", sa.Text()),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("commands_charger_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("commands_pk")),
    )
    op.create_index("commands_by_charger", "commands", ["charger_id", "id"])
    unsent = sa.text("request IS NOT NULL")
    op.create_index("unsent_commands", "commands", ["id"], postgresql_where=unsent, sqlite_where=unsent)
    op.create_table(
        "tags",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("area_id", "tag", "charger_id")),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("at_s", "accepted_until_s")),
        sa.Column("is_upstreams", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("tags_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "tag", "charger_id", name=op.f("tags_pk")),
    )
    op.create_table(
        "upstreams",
        sa.Column("charger_id", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("password", "holder")),
        sa.Column("lease_s", sa.Double(), nullable=False),
        sa.Column("is_connected", sa.Boolean(), nullable=False),
        sa.Column("error", sa.Text()),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("waiting", "characters", "set_aside")),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("upstreams_charger_id_fk")),
        sa.PrimaryKeyConstraint("charger_id", name=op.f("upstreams_pk")),
    )
    texts = "charger_id", "message_id", "version", "action", "payload"
    op.create_table(
        "outbox",
        sa.Column("id", SERIAL, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in texts),
        sa.Column("transaction_id", sa.Text()),
        sa.Column("is_set_aside", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["charger_id"], ["upstreams.charger_id"], name=op.f("outbox_charger_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("outbox_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index("outbox_by_charger", "outbox", ["charger_id", "is_set_aside", "id"])
    op.create_table(
        "forwarded",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("charger_id", "transaction_id")),
        *(sa.Column(name, sa.BigInteger()) for name in ("upstream_id", "stopped_s")),
        sa.ForeignKeyConstraint(["charger_id"], ["upstreams.charger_id"], name=op.f("forwarded_charger_id_fk")),
        sa.PrimaryKeyConstraint("charger_id", "transaction_id", name=op.f("forwarded_pk")),
    )
