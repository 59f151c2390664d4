"""Queries on an area's network, the advice for it, and the steps of that advice that are being carried out."""

import hashlib
import json
from dataclasses import dataclass
from threading import Lock

from cachetools import LRUCache
from sqlalchemy import Connection, case, delete, select, update

from app.documents.advice import AdviceKind, AreaNetwork, Step
from app.store.database import upsert
from app.store.tables import advice, networks

CarriedOut = dict[AdviceKind, list[Step]]


@dataclass(frozen=True)
class StoredNetwork:
    digest: str
    document: AreaNetwork
    carried_out: CarriedOut


_PARSED: LRUCache[str, AreaNetwork] = LRUCache(32)  # by digest; building a network takes longer than reading it
_PARSING = Lock()


def find(connection: Connection, area_id: str) -> StoredNetwork | None:
    with _PARSING:
        known = dict(_PARSED)
    text = case((networks.c.digest.in_(list(known)), None), else_=networks.c.document)
    row = connection.execute(
        select(networks.c.digest, networks.c.carried_out, text).where(networks.c.area_id == area_id)
    ).first()
    if row is None:
        return None
    document = known.get(row.digest) or AreaNetwork.model_validate_json(row[2])
    with _PARSING:
        _PARSED[row.digest] = document
    return StoredNetwork(row.digest, document, json.loads(row.carried_out))


def save(connection: Connection, area_id: str, document: AreaNetwork) -> None:
    """Store an area's network, and drop its earlier advice, since the file says how the network now stands."""
    text = document.without_unused_profiles().model_dump_json()
    remove(connection, area_id)
    row = {
        "area_id": area_id,
        "digest": hashlib.sha256(text.encode()).hexdigest(),
        "document": text,
        "carried_out": "{}",
    }
    connection.execute(upsert(connection, networks), row)


def remove(connection: Connection, area_id: str) -> None:
    for table in (advice, networks):
        connection.execute(delete(table).where(table.c.area_id == area_id))


def save_carried_out(connection: Connection, area_id: str, carried_out: CarriedOut) -> None:
    connection.execute(
        update(networks).where(networks.c.area_id == area_id).values(carried_out=json.dumps(carried_out))
    )


def save_advice(connection: Connection, area_id: str, kind: AdviceKind, document: str) -> None:
    connection.execute(upsert(connection, advice), {"area_id": area_id, "kind": kind, "document": document})


def advice_of(connection: Connection, area_id: str, kind: AdviceKind) -> str | None:
    document: str | None = connection.scalar(
        select(advice.c.document).where(advice.c.area_id == area_id, advice.c.kind == kind)
    )
    return document


def kinds_advised(connection: Connection, area_id: str) -> list[AdviceKind]:
    return sorted(connection.scalars(select(advice.c.kind).where(advice.c.area_id == area_id)))
