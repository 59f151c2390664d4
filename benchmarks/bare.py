"""The yardstick for `load.py`: a FastAPI route that inserts one row, on the same server and driver."""

import os

from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Integer, MetaData, Table, Text, create_engine, insert, make_url

engine = create_engine(
    make_url(os.environ["VALLEYFILL_DATABASE_URL"]).set(drivername="postgresql+psycopg"), pool_size=20
)
rows = Table("bare", MetaData(), Column("id", Integer, primary_key=True), Column("body", Text))
rows.create(engine, checkfirst=True)
app = FastAPI()


class Body(BaseModel):
    id: str
    session: str
    energy_kwh: float


@app.post("/rows", status_code=201)
def add_row(body: Body):
    with engine.begin() as connection:
        connection.execute(insert(rows), {"body": body.model_dump_json()})
    return {"id": body.id}
