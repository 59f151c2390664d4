"""Keep a session as typed records, with its plan and permission in a narrow row; and what the controller remembers."""

import json
import secrets
import struct
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

Fields = dict[str, Any]
NEVER, AT_ONCE = 2**60, 2000
RECORDS = "stated", "measured", "estimated", "rating"
STATED = (
    *("energy_kwh", "soc", "target_soc", "battery_kwh", "efficiency", "participates", "priority", "min_energy_kwh"),
    *("max_power_kw", "phases", "driver", "connector", "transaction_id", "in_amps", "register_start", "sequence"),
)
DROPPED = (
    *("soc", "control", "min_power_kw", "circuit", "bus", "metered_kwh", "metered_s", "draw_ratio", "facts", "flags"),
    *("planned_shortfall_kwh", "periods", "early_periods", "reason", "provisional", "version", "priority", "phases"),
    *("min_energy_kwh", "kw_per_amp", "wiring", "idle_until_s", "drawn", "held", "wanted", "pending_s"),
)


def upgrade() -> None:
    op.add_column("areas", sa.Column("steering", sa.Text(), nullable=False, server_default="{}"))
    op.add_column("areas", sa.Column("next_step_s", sa.BigInteger()))
    op.create_index("areas_by_next_step", "areas", ["next_step_s"])
    op.add_column("links", sa.Column("is_offline", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("stays", sa.Column("stated_s", sa.BigInteger()))
    op.add_column("stays", sa.Column("least_a", sa.Double()))
    op.add_column("sessions", sa.Column("short_kwh", sa.Double()))
    for name in RECORDS:
        op.add_column("sessions", sa.Column(name, sa.Text(), nullable=False, server_default="{}"))
    op.create_table(
        "permissions",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "plan", "permission", "holding", "token")),
        *(sa.Column(name, sa.Boolean(), nullable=False) for name in ("has_news", "is_withheld")),
        sa.Column("concern_s", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["sessions.id"], name=op.f("permissions_id_fk"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("permissions_pk")),
    )
    _convert_sessions(op.get_bind())
    _convert_meters(op.get_bind())
    for name in DROPPED:  # in place: rebuilding SQLite's table would delete the permissions with it
        op.execute(f"ALTER TABLE sessions DROP COLUMN {name}")


def _convert_sessions(connection: sa.Connection) -> None:
    read = sa.text(
        "SELECT sessions.*, areas.settings AS area, chargers.settings AS charger FROM sessions"
        " JOIN areas ON areas.id = sessions.area_id LEFT JOIN chargers ON chargers.id = sessions.charger_id"
        f" WHERE sessions.id > :after ORDER BY sessions.id LIMIT {AT_ONCE}"
    )
    change = sa.text(f"UPDATE sessions SET {', '.join(f'{name} = :{name}' for name in RECORDS)} WHERE id = :id")
    add = sa.text(
        "INSERT INTO permissions (id, plan, permission, holding, token, has_news, is_withheld, concern_s)"
        " VALUES (:id, :plan, :permission, :holding, :token, :has_news, :is_withheld, :concern_s)"
    )
    after = ""
    while rows := connection.execute(read, {"after": after}).mappings().all():
        converted = [_rows_of(dict(row)) for row in rows]
        connection.execute(change, [wide for wide, _ in converted])
        connection.execute(add, [narrow for _, narrow in converted])
        after = rows[-1]["id"]


def _rows_of(row: Fields) -> tuple[Fields, Fields]:
    facts = json.loads(row["facts"])
    known = {name: value for name, (value, _) in facts.items()}
    flags = row["flags"].split()
    is_live = row["plugged_in_s"] is not None and row["ended_s"] is None
    periods = json.loads(row["periods"])
    wanted = json.loads(row["wanted"])
    wide = {
        "stated": _stated(facts),
        "measured": _measured(row, facts, known),
        "estimated": _estimated(row, known, flags),
        "rating": _rating(row),
    }
    narrow = {
        "plan": {
            "periods": (periods if wanted is None else wanted) if is_live else [],
            "shortfall_kwh": row["planned_shortfall_kwh"],
            "conceded_kwh": row["planned_shortfall_kwh"],
            "is_provisional": bool(row["provisional"]),
        },
        "permission": {
            "periods": periods,
            "version": row["version"],
            "departs_from_plan": wanted is not None,
            "is_withheld": wanted is not None,
        },
        "holding": {
            "confirmed": json.loads(row["held"]),
            "pending_s": row["pending_s"],
            "has_polled": "has_polled" in known,
            "is_out_of_reach": "out_of_reach" in flags,
            "is_uncontrolled": "uncontrolled" in flags,
        },
    }
    return (
        {"id": row["id"]} | {name: _text(fields) for name, fields in wide.items()},
        {name: _text(fields) for name, fields in narrow.items()}
        | {
            "id": row["id"],
            "token": secrets.token_hex(6),
            "has_news": is_live and (row["pending_s"] is not None or "has_polled" not in known),
            "is_withheld": wanted is not None,
            "concern_s": 0 if is_live else NEVER,
        },
    )


def _stated(facts: Mapping[str, list[Any]]) -> Fields:
    told = {name: facts[name] for name in STATED if name in facts}
    if "departs_at" in facts:
        told["departs_s"] = [int(facts["departs_at"][0]), facts["departs_at"][1]]
    return {name: value for name, (value, _) in told.items()} | {
        "by": {name: [rank, "charger"] for name, (_, rank) in told.items()}
    }


def _measured(row: Fields, facts: Mapping[str, list[Any]], known: Fields) -> Fields:
    car = known.get("car") or {}
    has_reading = "delivered_kwh" in known
    register = known.get("register") or {"reading": row["metered_kwh"], "kwh": row["metered_kwh"]}
    stamped_s, received_s = known.get("plug_in", (None, 0))
    reports = "energy" if has_reading else "nothing"
    if car.get("reports_power"):
        reports = "currents" if car.get("has_currents") else "power"
    return {
        "kwh": row["metered_kwh"],
        "kwh_s": row["metered_s"],
        "drawn": json.loads(row["drawn"]),
        "kwh_at_soc": known.get("delivered_at_soc"),
        "reading": register["reading"] if has_reading else None,
        "reading_kwh": register["kwh"],
        "reading_s": register.get("at_s"),
        **{name: register.get(name) for name in ("rose_s", "kwh_per_unit", "may_be_wh", "was_implausible")},
        "sample_s": row["metered_s"] if reports == "energy" else None,
        "sample_kwh": row["metered_kwh"],
        "reports": reports,
        "power_kw": car.get("power_kw"),
        "currents_a": [abs(amps) for amps in known["currents_a"]] if car.get("has_power_by_phase") else None,
        "power_s": car.get("seen_s"),
        "rank": max(
            (facts[name][1] for name in ("delivered_kwh", "power_kw", "currents_a") if name in facts), default=-1
        ),
        "heard_s": row["metered_s"],
        "stamped_s": stamped_s,
        "received_s": received_s,
        "lag_s": known.get("clock_lag_s"),
        "is_ahead": "clock_ahead" in known,
        "is_backlog": "is_backlog" in known,
        "has_plug_out": "plug_out" in known,
    }


def _estimated(row: Fields, known: Fields, flags: list[str]) -> Fields:
    car = known.get("car") or {}
    habit = known.get("habit") or {}
    defaults = json.loads(row["area"])["defaults"] | known.get("defaults", {})
    is_idle = "draws_nothing" in flags
    uptake = car.get("uptake", row["draw_ratio"]) * car.get("voltage_pu", 1)
    return {
        **{
            name: car.get(name)
            for name in ("phases", "most_kw", "highest_kw", "is_tapering", "usual_kw", "usual_phases")
        },
        "uptake": min(uptake, 0.994) if "draws_less" in flags and not car.get("most_kw") else None,
        "is_at_its_most": bool(car.get("highest_kw")),
        "idle_since_s": row["metered_s"] if is_idle else None,
        "retry_s": row["idle_until_s"],
        "is_full": is_idle and row["metered_kwh"] > 1,
        "departs_s": known.get("default_departure", row["departs_s"]),
        "default_kwh": defaults["energy_kwh"],
        **{name: defaults[name] for name in ("battery_kwh", "target_soc", "efficiency")},
        "wake_up_s": known.get("wake_up_s"),
        "learnt_from": habit.get("source"),
        **{name: habit.get(name) for name in ("stays", "chance_gone", "needs_kwh")},
        "guess_kwh": row["need_kwh"],
        "early": json.loads(row["early_periods"]),
    }


def _rating(row: Fields) -> Fields:
    unwired = ["L1", "L2", "L3"] if row["phases"] in (None, 3) else ["?"] * row["phases"]
    return {
        **{name: row[name] for name in ("control", "circuit", "bus", "kw_per_amp", "max_power_kw", "min_power_kw")},
        "wiring": row["wiring"].split() or unwired,
        "is_wired": bool(json.loads(row["charger"] or "{}").get("wiring")),
        "draw_ratio": row["draw_ratio"],
    }


def _convert_meters(connection: sa.Connection) -> None:
    change = sa.text("UPDATE meters SET state = :state WHERE area_id = :area_id AND circuit = :circuit")
    for row in connection.execute(sa.text("SELECT area_id, circuit, state FROM meters")).mappings().all():
        old = json.loads(row["state"])
        meter = None if old["level"] is None else _meter(old, _highest_of_week(connection, dict(row), old))
        state = {"meter": meter, "quarter_s": old["at_s"], "quarter": old["quarter"]}
        connection.execute(change, {**row, "state": _text(state)})


def _meter(old: Fields, highest: list[float]) -> Fields:
    level = old["level"]
    is_even = len(set(old["whole"][1:])) == 1  # as a reading with no currents was kept
    return {
        **{name: old[name] for name in ("at_s", "whole", "other", "is_lost", "contradictions")},
        "level": {
            "load": highest if old["is_lost"] else level["load"],
            "minutes": [[int(at_s), load] for at_s, *load in level["recent"]],
        },
        "highest": highest,
        "offered": [whole - other for whole, other in zip(old["whole"], old["other"], strict=True)],
        "currents_s": None
        if is_even and old["whole"][0] and old["whole"][1] != round(old["whole"][1], 3)
        else old["at_s"],
    }


def _highest_of_week(connection: sa.Connection, row: Fields, old: Fields) -> list[float]:
    """A quarter-hour is 11 numbers: the count of its readings first, and the highest other load last."""
    week = sa.text("SELECT numbers FROM readings WHERE area_id = :area_id AND circuit = :circuit AND day >= :day")
    days = connection.scalars(week, row | {"day": old["at_s"] // 86_400 - 7})
    quarters = [old["quarter"], *(each for numbers in days for each in struct.iter_unpack("<11f", numbers))]
    loads = [old["other"], *(quarter[7:] for quarter in quarters if quarter[0])]
    return [round(max(channel), 3) for channel in zip(*loads, strict=True)]


def _text(fields: Fields) -> str:
    """What is None takes the record's default."""
    return json.dumps({name: value for name, value in fields.items() if value is not None}, separators=(",", ":"))
