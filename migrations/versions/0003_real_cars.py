"""Follow what each car really draws and what each charger holds, and keep stays to learn from."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for column in (
        sa.Column("connector", sa.Integer(), nullable=False, server_default="1"),
        sa.Column("driver", sa.Text()),
        sa.Column("priority", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("min_energy_kwh", sa.Double(), nullable=False, server_default="0"),
        sa.Column("phases", sa.Integer()),
        sa.Column("kw_per_amp", sa.Double()),
        sa.Column("wiring", sa.Text(), nullable=False, server_default=""),
        sa.Column("idle_until_s", sa.BigInteger(), nullable=False, server_default="0"),
        sa.Column("drawn", sa.Text(), nullable=False, server_default="[]"),
        sa.Column("held", sa.Text(), nullable=False, server_default="null"),
        sa.Column("wanted", sa.Text(), nullable=False, server_default="null"),
        sa.Column("pending_s", sa.BigInteger()),
    ):
        op.add_column("sessions", column)
    op.add_column("chargers", sa.Column("polls", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "stays",
        sa.Column("area_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("charger_id", sa.Text()),
        sa.Column("driver", sa.Text()),
        sa.Column("plugged_in_s", sa.BigInteger(), nullable=False),
        sa.Column("ended_s", sa.BigInteger(), nullable=False),
        sa.Column("energy_kwh", sa.Double()),
        sa.Column("power_kw", sa.Double()),
        sa.Column("phases", sa.Integer()),
        sa.Column("stored_s", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["area_id"], ["areas.id"], name=op.f("stays_area_id_fk")),
        sa.PrimaryKeyConstraint("area_id", "id", name=op.f("stays_pk")),
    )
    op.create_index("stays_by_area", "stays", ["area_id", "plugged_in_s"])
    op.create_index("stays_by_driver", "stays", ["area_id", "driver", "plugged_in_s"])
    op.create_index("stays_by_charger", "stays", ["area_id", "charger_id", "plugged_in_s"])
    op.create_index("stays_by_storing", "stays", ["stored_s"])
    op.execute("""
        INSERT INTO stays (area_id, id, charger_id, plugged_in_s, ended_s, energy_kwh, stored_s)
        SELECT area_id, id, charger_id, plugged_in_s, ended_s,
            CASE WHEN metered_s >= ended_s AND metered_kwh * 3600 <= 1.2 * max_power_kw * (ended_s - plugged_in_s)
            THEN metered_kwh END,
            ended_s
        FROM sessions WHERE ended_s > plugged_in_s
    """)
    _complete_sessions()


def _complete_sessions() -> None:
    """Give each session its connector and its charger's phases, and one that is live its area's present defaults."""
    connection, rows = op.get_bind(), []
    query = """
        SELECT s.id, s.facts, s.ended_s, c.settings, a.settings FROM sessions s
        JOIN chargers c ON c.id = s.charger_id JOIN areas a ON a.id = s.area_id
    """
    for session_id, facts_text, ended_s, charger_text, area_text in connection.execute(sa.text(query)):
        facts, charger = json.loads(facts_text), json.loads(charger_text)
        phases = charger["phases"] or (1 if 1000 * charger["max_power_kw"] <= 32.5 * charger["voltage"] else 3)
        if ended_s is None:
            facts["defaults"] = [json.loads(area_text)["defaults"], 0]
        row = {"id": session_id, "facts": json.dumps(facts), "connector": facts.get("connector", [1])[0]}
        rows.append(row | {"phases": phases, "kw": phases * charger["voltage"] / 1000})
    if rows:
        change = "SET facts = :facts, connector = :connector, phases = :phases, kw_per_amp = :kw WHERE id = :id"
        connection.execute(sa.text(f"UPDATE sessions {change}"), rows)
