"""Keep the promised load by row of the limits, give `conceded_kwh` a plain name, and add the test clock."""

from collections import defaultdict

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("ALTER TABLE sessions RENAME COLUMN conceded_kwh TO planned_shortfall_kwh")
    op.create_table(
        "test_clock",
        sa.Column("now_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("now_s", name=op.f("test_clock_pk")),
    )
    # Each circuit had its own load at a bus. Those now add up in one row for the bus.
    parts = defaultdict(list)
    stored = op.get_bind().execute(sa.text("SELECT area_id, circuit, bus, blocks FROM promises"))
    for area_id, circuit, bus, blocks in stored:
        key = ("bus", str(bus)) if bus >= 0 else ("circuit", circuit) if circuit else ("the area", "")
        parts[area_id, *key].append(np.frombuffer(blocks, "<f8").reshape(3, -1))
    op.drop_table("promises")
    promises = op.create_table(
        "promises",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("blocks", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("promises_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "kind", "name", name=op.f("promises_pk")),
    )
    rows = [
        {"area_id": area_id, "kind": kind, "name": name, "blocks": np.hstack(blocks).tobytes()}
        for (area_id, kind, name), blocks in parts.items()
    ]
    op.bulk_insert(promises, rows)
