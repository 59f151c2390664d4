"""Decode a CSV or JSON file into rows of text."""

import codecs
import csv
import io
import json
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from app.errors import RefusalError
from app.importers.decimals import exact
from app.importers.skipped import quoted

MAX_COLUMNS = 1000
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def tidy(cells: Iterable[str]) -> tuple[str, ...]:
    """Normalise cells' spaces, and strip the guards that keep a spreadsheet from converting them."""
    tidied = []
    for cell in cells:
        cell = " ".join((cell if cell.isascii() else cell.translate(_FULL_WIDTH)).split())
        if cell.startswith(('="', "'")):
            cell = cell.removeprefix("=").strip("\"'")
        tidied.append(sys.intern(cell))  # most columns repeat a few values
    while tidied and not tidied[-1]:
        tidied.pop()
    return tuple(tidied)


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _shown_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
        text.encode()  # a few codecs let through halves of characters, which nothing could print
    except (LookupError, ValueError) as error:
        if chosen is not None:
            known = not isinstance(error, LookupError)
            problem = f"the file is not valid {quoted(chosen)}" if known else f"{quoted(chosen)} is not an encoding"
            raise RefusalError("--encoding", f"{problem}; name the file's own, such as cp1252") from None
        # Code pages agree on digits and separators, so a wrong one garbles only names.
        text = data.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8 and is read as Windows-1252; --encoding names another.")
    text = _INVISIBLE.sub("", text).rstrip("\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise RefusalError(f"line {line}", "holds a NUL byte; give a CSV, JSON or xlsx file, or its --encoding")
    return text


def _shown_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for zeros, rest, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * rest.count(0) < len(rest):
            return encoding
    return None


def separated_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the CSV rows that are not empty, each with the line on which it starts."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_rows(cell, separator) for cell in cells):
                raise RefusalError(f"line {line}", "a quotation mark opens here and takes in the next rows; close it")
            if len(cells) == 1 and separator in cells[0]:
                # A spreadsheet that took each line for one cell saves it back in quotation marks.
                cells = next(csv.reader([cells[0].replace("\n", " ")], delimiter=separator, skipinitialspace=True))
            if tidied := tidy(cells):
                yield Row(line, tidied)
            line = reader.line_num + 1
    except csv.Error as error:
        raise RefusalError(f"line {line}", f"is not CSV ({error}); look for an unclosed quotation mark") from None


def _swallowed_rows(cell: str, separator: str) -> bool:
    return any(separator in line and re.search(r"\d:\d\d", line) for line in cell.split("\n")[1:])


def json_rows(text: str) -> tuple[tuple[str, ...], list[Row]]:
    """Return the keys and rows of the longest list of objects. A row's line is its place in that list, from 1."""
    decoder, documents, position = json.JSONDecoder(), [], 0
    blank = re.compile(r"\s*")
    try:
        while (gap := blank.match(text, position)) and gap.end() < len(text):  # JSON Lines holds many documents
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
        lists = [_records(document) for document in documents]
        records = [record for found in lists for record in found] if all(lists) else []
        if len(documents) > 1 and all(isinstance(document, dict) for document in documents):
            records = documents
        flat = [dict(_flattened(record)) if isinstance(record, dict) else {} for record in records]
    except json.JSONDecodeError as error:
        raise RefusalError(f"line {error.lineno}", f"is not valid JSON ({error.msg}); is the file cut short?") from None
    except (RecursionError, ValueError):
        raise RefusalError("file", "the JSON is nested too deeply or holds a number that is too long") from None
    keys = tuple(dict.fromkeys(key for record in flat for key in record))
    if not keys:
        raise RefusalError("file", "the JSON holds no list of objects, one for each row")
    if len(keys) > MAX_COLUMNS or len(keys) * len(flat) > 10 * len(text):
        raise RefusalError("file", "the JSON's objects have too many different keys to be rows of one table")
    rows = [Row(place, tidy(record.get(key, "") for key in keys)) for place, record in enumerate(flat, start=1)]
    return keys, rows


def _records(document: Any) -> list[Any]:
    if isinstance(document, dict):
        return max(map(_records, document.values()), key=len, default=[])
    return document if isinstance(document, list) and any(isinstance(item, dict) for item in document) else []


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        name = (prefix + key).encode(errors="replace").decode()[:200]
        if isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        elif isinstance(value, float):
            yield name, exact(value)
        elif not isinstance(value, list):
            yield name, "" if value is None else str(value).encode(errors="replace").decode()
