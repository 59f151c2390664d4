"""Keep meters and their readings, and count each live session on its charger's phases."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("areas", sa.Column("other_load", sa.Text(), nullable=False, server_default="{}"))
    op.create_table(
        "meters",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("circuit", sa.Text(), nullable=False),
        sa.Column("lost_s", sa.BigInteger()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("meters_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "circuit", name=op.f("meters_pk")),
    )
    op.create_index("meters_by_loss", "meters", ["lost_s"])
    op.create_table(
        "readings",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("circuit", sa.Text(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("numbers", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("readings_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "circuit", "day", name=op.f("readings_pk")),
    )
    op.execute("""
        UPDATE sessions SET wiring = CASE phases WHEN 1 THEN '?' WHEN 2 THEN '? ?' ELSE 'L1 L2 L3' END
        WHERE ended_s IS NULL AND wiring = ''
    """)
