"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "areas",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("parent_id", sa.Text(), nullable=True),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("edition", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("planned_revision", sa.BigInteger(), nullable=False),
        sa.Column("planned_edition", sa.Text(), nullable=True),
        sa.Column("snapshots", sa.BigInteger(), nullable=False),
        sa.Column("published_snapshot", sa.BigInteger(), nullable=False),
        sa.Column("next_plan_s", sa.BigInteger(), nullable=False),
        sa.Column("queued_job_id", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["parent_id"], ["areas.id"], name=op.f("areas_parent_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("areas_pk")),
    )
    with op.batch_alter_table("areas", schema=None) as batch_op:
        batch_op.create_index("areas_by_next_plan", ["next_plan_s"], unique=False)
        batch_op.create_index("areas_by_parent", ["parent_id"], unique=False)

    op.create_table(
        "events",
        sa.Column("charger_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("received_s", sa.BigInteger(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("charger_id", "id", name=op.f("events_pk")),
    )
    with op.batch_alter_table("events", schema=None) as batch_op:
        batch_op.create_index("events_by_receipt", ["received_s"], unique=False)
        batch_op.create_index("events_by_session", ["session_id"], unique=False)

    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("area_id", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("created_s", sa.Double(), nullable=False),
        sa.Column("due_s", sa.Double(), nullable=False),
        sa.Column("sent_s", sa.Double(), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("is_awaited", sa.Boolean(), nullable=False),
        sa.Column("payload", sa.Text(), nullable=True),
        sa.Column("result", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("jobs_pk")),
    )
    with op.batch_alter_table("jobs", schema=None) as batch_op:
        batch_op.create_index("jobs_by_status", ["status", "due_s"], unique=False)

    op.create_table(
        "advice",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("advice_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "kind", name=op.f("advice_pk")),
    )
    op.create_table(
        "chargers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("chargers_area_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("chargers_pk")),
    )
    with op.batch_alter_table("chargers", schema=None) as batch_op:
        batch_op.create_index("chargers_by_area", ["area_id", "id"], unique=False)

    op.create_table(
        "networks",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("carried_out", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("networks_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", name=op.f("networks_pk")),
    )
    op.create_table(
        "offers",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("made_s", sa.BigInteger(), nullable=False),
        sa.Column("is_posted", sa.Boolean(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("offers_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", name=op.f("offers_pk")),
    )
    op.create_table(
        "plans",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("brief", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("plans_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", name=op.f("plans_pk")),
    )
    op.create_table(
        "promises",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("circuit", sa.Text(), nullable=False),
        sa.Column("bus", sa.Integer(), nullable=False),
        sa.Column("blocks", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("promises_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "circuit", "bus", name=op.f("promises_pk")),
    )
    op.create_table(
        "series",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("end_s", sa.BigInteger(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), nullable=False),
        sa.Column("origin_s", sa.BigInteger(), nullable=False),
        sa.Column("step_s", sa.BigInteger(), nullable=False),
        sa.Column("numbers", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("series_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "kind", "end_s", name=op.f("series_pk")),
    )
    op.create_table(
        "shares",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("is_own", sa.Boolean(), nullable=False),
        sa.Column("fresh_until_s", sa.BigInteger(), nullable=False),
        sa.Column("in_force", sa.Boolean(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("shares_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "is_own", name=op.f("shares_pk")),
    )
    op.create_table(
        "keys",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("area_id", sa.Text(), nullable=True),
        sa.Column("charger_id", sa.Text(), nullable=True),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("revoked_s", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("keys_area_id_fk")),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("keys_charger_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("keys_pk")),
        sa.UniqueConstraint("digest", name=op.f("keys_digest_uq")),
    )
    op.create_table(
        "sessions",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("charger_id", sa.Text(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("plugged_in_s", sa.BigInteger(), nullable=True),
        sa.Column("ended_s", sa.BigInteger(), nullable=True),
        sa.Column("departs_s", sa.BigInteger(), nullable=True),
        sa.Column("need_kwh", sa.Double(), nullable=False),
        sa.Column("soc", sa.Double(), nullable=True),
        sa.Column("participates", sa.Boolean(), nullable=False),
        sa.Column("control", sa.Text(), nullable=False),
        sa.Column("max_power_kw", sa.Double(), nullable=False),
        sa.Column("min_power_kw", sa.Double(), nullable=False),
        sa.Column("circuit", sa.Text(), nullable=True),
        sa.Column("bus", sa.Integer(), nullable=True),
        sa.Column("metered_kwh", sa.Double(), nullable=False),
        sa.Column("metered_s", sa.BigInteger(), nullable=False),
        sa.Column("draw_ratio", sa.Double(), nullable=False),
        sa.Column("conceded_kwh", sa.Double(), nullable=False),
        sa.Column("facts", sa.Text(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
        sa.Column("periods", sa.Text(), nullable=False),
        sa.Column("early_periods", sa.Text(), nullable=False),
        sa.Column("bill", sa.Double(), nullable=True),
        sa.Column("saving", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("provisional", sa.Boolean(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("sessions_area_id_fk")),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("sessions_charger_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("sessions_pk")),
    )
    with op.batch_alter_table("sessions", schema=None) as batch_op:
        batch_op.create_index(
            "live_sessions_by_area",
            ["area_id", "id"],
            unique=False,
            postgresql_where=sa.text("plugged_in_s IS NOT NULL AND ended_s IS NULL"),
            sqlite_where=sa.text("plugged_in_s IS NOT NULL AND ended_s IS NULL"),
        )
        batch_op.create_index(
            "live_sessions_by_charger",
            ["charger_id"],
            unique=False,
            postgresql_where=sa.text("plugged_in_s IS NOT NULL AND ended_s IS NULL"),
            sqlite_where=sa.text("plugged_in_s IS NOT NULL AND ended_s IS NULL"),
        )
        batch_op.create_index(
            "past_sessions_by_end",
            ["ended_s"],
            unique=False,
            postgresql_where=sa.text("plugged_in_s IS NULL OR ended_s IS NOT NULL"),
            sqlite_where=sa.text("plugged_in_s IS NULL OR ended_s IS NOT NULL"),
        )
        batch_op.create_index("sessions_by_plug_in", ["area_id", "plugged_in_s"], unique=False)
        batch_op.create_index("sessions_by_reference", ["charger_id", "reference"], unique=True)
