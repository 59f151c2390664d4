"""Deleting a charger or an area, with the rows that hang on it."""

from sqlalchemy import Connection, delete, select

from app.store import upstreams, weekly_wishes
from app.store.tables import areas, chargers, commands, events, keys, links, metadata, sessions


def delete_charger(connection: Connection, area_id: str, charger_id: str) -> None:
    """Delete a charger, its link and its keys. Its past sessions stay."""
    weekly_wishes.remove(connection, area_id, (False, charger_id))
    upstreams.remove(connection, charger_id)
    for table in (links, keys, commands):
        connection.execute(delete(table).where(table.c.charger_id == charger_id))
    connection.execute(delete(chargers).where(chargers.c.id == charger_id))


def delete_area(connection: Connection, area_id: str) -> None:
    """Delete an area that has no chargers and no children, and every row that names it."""
    theirs = select(sessions.c.id).where(sessions.c.area_id == area_id)
    connection.execute(delete(events).where(events.c.session_id.in_(theirs)))
    for table in reversed(metadata.sorted_tables):
        if "area_id" in table.c:
            connection.execute(delete(table).where(table.c.area_id == area_id))
    connection.execute(delete(areas).where(areas.c.id == area_id))
