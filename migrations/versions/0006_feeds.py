"""Keep feeds and their sources, and each feed's values apart from the posted ones."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    with op.batch_alter_table("series") as series:
        series.add_column(sa.Column("feed", sa.Text(), nullable=False, server_default=""))
        series.drop_constraint("series_pk", type_="primary")
        series.create_primary_key("series_pk", ["area_id", "kind", "end_s", "feed"])
    op.create_table(
        "sources",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "settings", "status", "state")),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("due_s", "revision")),
        sa.Column("claim", sa.Text()),
        sa.Column("lease_s", sa.Double(), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("sources_pk")),
    )
    op.create_index("sources_by_due", "sources", ["due_s"])
    op.create_table(
        "feeds",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("area_id", "name", "source_id", "status")),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("feeds_area_id_fk")),
        sa.ForeignKeyConstraint(["source_id"], ["sources.id"], name=op.f("feeds_source_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "name", name=op.f("feeds_pk")),
    )
    op.create_index("feeds_by_source", "feeds", ["source_id"])
    op.create_table(
        "rate_limits",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("address", "used_until")),
        sa.PrimaryKeyConstraint("address", name=op.f("rate_limits_pk")),
    )
