"""Keep what ended sessions drew by the quarter-hour, for bills."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("is_booked", sa.Boolean(), nullable=False, server_default=sa.false()))
    unbooked = sa.text("ended_s IS NOT NULL AND NOT is_booked")
    op.create_index(
        "unbooked_sessions", "sessions", ["area_id", "ended_s"], postgresql_where=unbooked, sqlite_where=unbooked
    )
    op.create_table(
        "usage",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("numbers", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("usage_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "day", name=op.f("usage_pk")),
    )
