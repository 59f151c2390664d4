"""What drivers have asked for every week. A car that names no driver goes by its charger."""

from collections.abc import Collection

from sqlalchemy import Connection, bindparam, delete, select

from app.charging.session import Session
from app.documents.car import WeeklyWishes
from app.store.database import upsert
from app.store.statement import InFilter
from app.store.tables import weekly_wishes as table

Owner = tuple[bool, str]  # whether it is a driver, and the driver's or the charger's name

_NAMED = InFilter(lambda is_in: select(table).where(table.c.area_id == bindparam("area"), is_in(table.c.name, "names")))


def owner_of(session: Session) -> Owner:
    return session.stated.driver is not None, session.stated.driver or session.charger_id


def find(connection: Connection, area_id: str, owners: Collection[Owner]) -> dict[Owner, WeeklyWishes]:
    rows = _NAMED.run(connection, {"names": {name for _, name in owners}}, area=area_id)
    return {(is_driver, name): WeeklyWishes.model_validate_json(document) for _, is_driver, name, document in rows}


def save(connection: Connection, area_id: str, owner: Owner, wishes: WeeklyWishes) -> None:
    row = {"area_id": area_id, "is_driver": owner[0], "name": owner[1], "document": wishes.model_dump_json()}
    connection.execute(upsert(connection, table), row)


def remove(connection: Connection, area_id: str, owner: Owner) -> None:
    connection.execute(
        delete(table).where(table.c.area_id == area_id, table.c.is_driver == owner[0], table.c.name == owner[1])
    )
