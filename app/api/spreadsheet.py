"""Answering with CSV, in which users' text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Annotated, Any

from fastapi import Header
from fastapi.responses import StreamingResponse

Accept = Annotated[str, Header(include_in_schema=False)]
AS_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
FORMULA_STARTS = tuple("=+-@＝＋－＠")  # noqa: RUF001


def wants_csv(accept: str) -> bool:
    return "text/csv" in accept.lower().partition("application/json")[0]


def as_csv(name: str, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> StreamingResponse:
    def chunks(left: Iterator[Mapping[str, object]]) -> Iterator[str]:
        yield ",".join(columns) + "\r\n"
        while some := list(islice(left, 500)):
            writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows([_cell(row[column]) for column in columns] for row in some)
            yield text.getvalue()

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"', "Vary": "Accept"}
    return StreamingResponse(chunks(iter(rows)), media_type="text/csv", headers=headers)


def _cell(value: object) -> object:
    is_formula = isinstance(value, str) and (
        value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r", "\n"))
    )
    return f"'{value}" if is_formula else value
