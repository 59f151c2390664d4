"""Queries on chargers and their settings."""

from collections.abc import Collection
from functools import lru_cache

from sqlalchemy import Connection, func, select, update

from app.documents.area import ChargerSettings
from app.store.database import upsert
from app.store.statement import InFilter
from app.store.tables import chargers

_SETTINGS = select(chargers.c.id, chargers.c.settings)
_BY_IDS = InFilter(lambda is_in: _SETTINGS.where(is_in(chargers.c.id, "ids")))


def find(connection: Connection, ids: Collection[str]) -> dict[str, ChargerSettings]:
    return {name: settings_of(text) for name, text in _BY_IDS.run(connection, {"ids": ids})}


def page(connection: Connection, area_id: str, after: str = "", limit: int | None = None) -> dict[str, ChargerSettings]:
    query = _SETTINGS.where(chargers.c.area_id == area_id, chargers.c.id > after).order_by(chargers.c.id).limit(limit)
    return {name: settings_of(text) for name, text in connection.execute(query)}


def count(connection: Connection, area_id: str) -> int:
    return connection.scalar(select(func.count()).select_from(chargers).where(chargers.c.area_id == area_id)) or 0


def save(connection: Connection, charger_id: str, settings: ChargerSettings) -> None:
    row = {"id": charger_id, "area_id": settings.area, "settings": settings.model_dump_json()}
    connection.execute(upsert(connection, chargers, *row), row)


@lru_cache(maxsize=4096)
def settings_of(text: str) -> ChargerSettings:
    return ChargerSettings.model_validate_json(text)


def set_polls(connection: Connection, charger_id: str, polls: bool) -> None:
    connection.execute(
        update(chargers).where(chargers.c.id == charger_id, chargers.c.polls != polls).values(polls=polls)
    )


def any_line_to_line(connection: Connection, area_id: str) -> bool:
    """Whether some charger of the area is wired between two phases."""
    wired = chargers.c.settings.like('%"wiring":["L_-%')
    return (
        connection.execute(select(chargers.c.id).where(chargers.c.area_id == area_id, wired).limit(1)).first()
        is not None
    )


def polling(connection: Connection, area_id: str) -> set[str]:
    return set(connection.scalars(select(chargers.c.id).where(chargers.c.area_id == area_id, chargers.c.polls)))
