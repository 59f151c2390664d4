"""Find the records of a JSON file, however deep their lists lie, and make them a table."""

import json
import re
from collections.abc import Iterator
from typing import Any

from app.errors import RefusalError
from app.importers.decimals import exact, is_number
from app.importers.headings import UNIT, says
from app.importers.rows import MAX_COLUMNS, Row, tidy
from app.importers.stamps import parse_counted, parse_stamp
from app.importers.table import Table

Record = dict[str, str]


def json_table(text: str) -> Table:
    """Return the longest list of objects, with the lists that continue it. A row's line is its place, from 1."""
    decoder, documents, position = json.JSONDecoder(), [], 0
    blank = re.compile(r"\s*")
    lists: dict[str, list[Record]] = {}
    try:
        while (gap := blank.match(text, position)) and gap.end() < len(text):  # JSON Lines holds many documents
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
        are_records = len(documents) > 1 and all(isinstance(document, dict) for document in documents)
        for document in [documents] if are_records else documents:
            for path, records in _lists(document, "", {}):
                lists.setdefault(path, []).extend(records)
        around = _flattened(documents[0]) if len(documents) == 1 and isinstance(documents[0], dict) else {}
    except json.JSONDecodeError as error:
        raise RefusalError(f"line {error.lineno}", f"is not valid JSON ({error.msg}); is the file cut short?") from None
    except (RecursionError, ValueError):
        raise RefusalError("file", "the JSON is nested too deeply or holds a number that is too long") from None
    flat = _joined(lists) if lists else []
    keys = tuple(dict.fromkeys(key for record in flat for key in record))
    if not keys:
        raise RefusalError("file", "the JSON holds no list of objects, one for each row")
    if len(keys) > MAX_COLUMNS or len(keys) * len(flat) > 10 * len(text):
        raise RefusalError("file", "the JSON's objects have too many different keys to be rows of one table")
    rows = [Row(place, tidy(record.get(key, "") for key in keys)) for place, record in enumerate(flat, start=1)]
    for field in (each for records in lists.values() if records[0].keys().isdisjoint(keys) for each in records[:50]):
        unit = next((text for key, text in field.items() if says(key, f"^{UNIT}$")), "")  # a list that describes keys
        around |= {f"{name}.unit": unit for name in field.values() if name in keys}
    units = (f"{key}: {value[:100]}" for key, value in around.items() if says(key, rf"\b({UNIT}|currency)\b"))
    return Table(keys, rows, "\n".join(units))


def _lists(node: Any, path: str, labels: Record) -> Iterator[tuple[str, list[Record]]]:
    """Yield each list of objects by its path. Records take on the labels of the objects whose lists hold them."""
    if isinstance(node, dict):
        lists = {key: value for key, value in node.items() if isinstance(value, list) and len(value) > 1}
        columns = {key: value for key, value in lists.items() if not isinstance(value[0], dict | list)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:  # a list for each column
            records = [_flattened(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
            if _times(records[0]):
                yield path, [labels | record for record in records]
        for key, value in node.items():
            yield from _lists(value, f"{path}.{key}".lstrip(".")[:200], labels)
    elif isinstance(node, list) and any(isinstance(item, dict) for item in node):
        records = [_flattened(item) if isinstance(item, dict) else {} for item in node]
        # An object with a time and a number near its top is a row. Any other may only hold the rows.
        tops = ({key: text for key, text in record.items() if key.count(".") < 2} for record in records[:20])
        inner: list[tuple[str, list[Record]]] = []
        if not any(_times(top) and any(map(is_number, top.values())) for top in tops):
            for item, record in zip(node, records, strict=True):
                own = [(key, text) for key, text in record.items() if not (is_number(text) or _times({key: text}))]
                inner += _lists(item, path, labels | dict(own[: 20 - len(labels)]))
        is_timed = any(_times(found[0]) or any(map(parse_stamp, found[0].values())) for _, found in inner)
        yield from inner if is_timed else [(path, [labels | record for record in records])]


def _joined(lists: dict[str, list[Record]]) -> list[Record]:
    """Join the longest list and those with the same keys, but not a shorter one that sums up the same times."""
    longest = max(lists.values(), key=lambda records: (any(map(_times, records[:20])), len(records)))
    taken = {time for record in longest for time in _times(record)} if len(lists) > 1 else set()
    alike = {
        path: records
        for path, records in lists.items()
        if records[0].keys() == longest[0].keys() and (len(records) == len(longest) or not _times(records[0]) <= taken)
    }
    return longest if len(alike) == 1 else [{"list": path} | each for path in alike for each in alike[path]]


def _times(record: Record) -> set[tuple[str, str]]:
    stamps = ((item, parse_stamp(item[1]) or parse_counted(item[1])) for item in record.items())
    return {
        item for item, stamp in stamps if stamp and stamp.clock_s is not None and (stamp.zone or not is_number(item[1]))
    }


def _flattened(record: dict[str, Any], prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in record.items():
        name = (prefix + key).encode(errors="replace").decode()[:200]
        if isinstance(value, dict):
            flat |= _flattened(value, f"{name}.")
        elif isinstance(value, float):
            flat[name] = exact(value)
        elif not isinstance(value, list):
            flat[name] = "" if value is None else str(value).encode(errors="replace").decode()
    return flat
