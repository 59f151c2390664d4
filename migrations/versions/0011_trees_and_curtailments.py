"""Keep each child's room and standing in its tree, curtailments with their records, and a job's progress."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("jobs", sa.Column("progress", sa.Double()))
    op.add_column("offers", sa.Column("mark", sa.Text()))
    op.add_column("offers", sa.Column("is_held_back", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("shares", sa.Column("room", sa.LargeBinary()))
    op.add_column("shares", sa.Column("wanted", sa.LargeBinary()))
    op.add_column("shares", sa.Column("due_s", sa.BigInteger()))
    op.create_index("shares_by_due", "shares", ["due_s"])
    op.create_table(
        "standings",
        sa.Column("area_id", sa.Text(), nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("made_s", "step_s")),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("load_kw", "peak_kw")),
        *(sa.Column(name, sa.Double()) for name in ("limit_kw", "headroom_kw", "min_voltage_pu")),
        sa.Column("max_loading_percent", sa.Double()),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in ("sessions", "sessions_short")),
        sa.Column("shortfall_kwh", sa.Double(), nullable=False),
        sa.Column("is_safe", sa.Boolean(), nullable=False),
        sa.Column("concerns", sa.Integer(), nullable=False),
        sa.Column("counted_s", sa.BigInteger(), nullable=False),
        sa.Column("curves", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("standings_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", name=op.f("standings_pk")),
    )
    op.create_index("standings_by_counting", "standings", ["counted_s"])
    op.create_table(
        "curtailments",
        sa.Column("id", SERIAL, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("area_id", "name")),
        sa.Column("feed", sa.Text()),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("start_s", "end_s", "ordered_s")),
        sa.Column("is_withdrawn", sa.Boolean(), nullable=False),
        sa.Column("limit_kw", sa.Double(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("applies_to", "earlier_limits", "baseline")),
        sa.Column("expected", sa.Text(), nullable=False),
        sa.Column("recorded_s", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("curtailments_area_id_fk")),
        sa.PrimaryKeyConstraint("id", name=op.f("curtailments_pk")),
        sqlite_autoincrement=True,
    )
    op.create_index("curtailments_by_area", "curtailments", ["area_id", "end_s"])
    op.create_index("curtailments_by_record", "curtailments", ["recorded_s"])
    op.create_table(
        "curtailed_quarters",
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("curtailment_id", "start_s")),
        sa.Column("limit_kw", sa.Double(), nullable=False),
        sa.Column("baseline_kw", sa.Double()),
        sa.Column("actual_kw", sa.Double(), nullable=False),
        *(sa.Column(name, sa.Boolean(), nullable=False) for name in ("measured", "kept")),
        sa.ForeignKeyConstraint(
            ["curtailment_id"],
            ["curtailments.id"],
            name=op.f("curtailed_quarters_curtailment_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("curtailment_id", "start_s", name=op.f("curtailed_quarters_pk")),
    )
