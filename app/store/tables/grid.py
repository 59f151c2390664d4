"""What a grid operator reads and orders: each area's standing in its tree, and curtailments with their records."""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, LargeBinary, Table, Text

from app.store.tables.naming import metadata

# The last plan of an area in a tree, without its children: all that a parent adds up.
standings = Table(
    "standings",
    metadata,
    Column("area_id", Text, ForeignKey("areas.id"), primary_key=True),
    *(Column(name, BigInteger, nullable=False) for name in ("made_s", "step_s")),
    *(Column(name, Double, nullable=False) for name in ("load_kw", "peak_kw")),
    *(Column(name, Double) for name in ("limit_kw", "headroom_kw", "min_voltage_pu", "max_loading_percent")),
    *(Column(name, Integer, nullable=False) for name in ("sessions", "sessions_short")),
    Column("shortfall_kwh", Double, nullable=False),
    Column("is_safe", Boolean, nullable=False),
    Column("concerns", Integer, nullable=False),
    Column("counted_s", BigInteger, nullable=False),  # when the concerns were
    Column("curves", LargeBinary, nullable=False),  # by slot, as little-endian doubles
    Index("standings_by_counting", "counted_s"),
)

curtailments = Table(
    "curtailments",
    metadata,
    Column("id", BigInteger().with_variant(Integer(), "sqlite"), primary_key=True),
    Column("area_id", Text, ForeignKey("areas.id"), nullable=False),
    Column("name", Text, nullable=False),  # it may be used again, once the curtailment is over
    Column("feed", Text),
    *(Column(name, BigInteger, nullable=False) for name in ("start_s", "end_s", "ordered_s")),
    Column("is_withdrawn", Boolean, nullable=False),
    Column("limit_kw", Double, nullable=False),
    Column("applies_to", Text, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("earlier_limits", "baseline", "expected")),
    Column("recorded_s", BigInteger, nullable=False),  # up to here, its quarters are stored
    Index("curtailments_by_area", "area_id", "end_s"),
    Index("curtailments_by_record", "recorded_s"),
    sqlite_autoincrement=True,
)

curtailed_quarters = Table(
    "curtailed_quarters",
    metadata,
    Column("curtailment_id", BigInteger, ForeignKey("curtailments.id", ondelete="CASCADE"), primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    Column("limit_kw", Double, nullable=False),
    Column("baseline_kw", Double),
    Column("actual_kw", Double, nullable=False),
    *(Column(name, Boolean, nullable=False) for name in ("measured", "kept")),
)
