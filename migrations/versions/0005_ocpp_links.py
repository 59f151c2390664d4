"""Keep each charger's OCPP link, and the room of those that cannot be steered."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("areas", sa.Column("reserved", sa.Text(), nullable=False, server_default="[]"))
    op.create_table(
        "links",
        sa.Column("charger_id", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("connection_id", "process_id", "key_id")),
        sa.Column("lease_s", sa.Double(), nullable=False),
        sa.Column("seen_s", sa.BigInteger(), nullable=False),
        sa.Column("connectors", sa.Integer(), nullable=False),
        sa.Column("share_a", sa.Double(), nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("plan_until_s", "share_from_s")),
        *(sa.Column(name, sa.Boolean(), nullable=False) for name in ("is_failing", "is_uncontrolled", "is_reserved")),
        sa.Column("remote_start", sa.Text()),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("state", "frames")),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("links_charger_id_fk")),
        sa.PrimaryKeyConstraint("charger_id", name=op.f("links_pk")),
    )
    op.create_index("links_by_process", "links", ["process_id"])
