"""Keep billing totals and drivers' weekly wishes, and let sessions outlive their charger."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    with op.batch_alter_table("sessions") as sessions:
        sessions.drop_constraint(op.f("sessions_charger_id_fk"), type_="foreignkey")
    op.create_table(
        "totals",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("area_id", "month", "charger_id", "driver")),
        sa.Column("sessions", sa.Integer(), nullable=False),
        sa.Column("energy_kwh", sa.Double(), nullable=False),
        sa.Column("cost", sa.Double()),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("totals_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "month", "charger_id", "driver", name=op.f("totals_pk")),
    )
    op.create_table(
        "weekly_wishes",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("is_driver", sa.Boolean(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "document")),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("weekly_wishes_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "is_driver", "name", name=op.f("weekly_wishes_pk")),
    )
