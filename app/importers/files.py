"""Read any file as one table, whatever its format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from app.errors import RefusalError
from app.importers.formats import feed_table, nem12_table
from app.importers.heading_rows import HEAD_ROWS, headed, is_timed, known, steps_across
from app.importers.options import ReadOptions
from app.importers.records import json_table
from app.importers.report import Report, quoted
from app.importers.rows import SEPARATORS, Row, decode, separated_rows
from app.importers.table import Table
from app.importers.workbook import read_sheets
from app.importers.zones import given_zone

_NO_TABLE = "holds no table of times and values; give CSV (commas, semicolons or tabs), JSON or xlsx with headings"
_GARBLED = re.compile("[^\0-\x7f]{3}|[\ufffd\u0192\u201a\u2020\u2021\u02c6\u2030]")  # as no Western word is spelled


def read_table(data: bytes, options: ReadOptions, report: Report) -> Table:
    given_zone(options.timezone)  # a wrong name is refused even where the file needs none
    given_zone(options.force_timezone, "--force-timezone")
    if data.startswith(b"PK"):
        table = _sheet_table(data, options.sheet, report)
    elif data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise RefusalError("file", "is an old or locked workbook, a gzip archive or a PDF; save it as xlsx or CSV")
    else:
        table = _text_table(decode(data, options.encoding, report), report)
    if not table.rows and not report.skipped:
        raise RefusalError("file", "has headings but no rows")
    if not table.rows:
        raise RefusalError(f"line {report.skipped[0].line}", report.skipped[0].reason)
    return table if options.where is None else table.filtered(options.where)


def is_garbled(text: str, report: Report) -> bool:
    """Whether the encoding was guessed, and this text shows the guess to be wrong."""
    return "encoding" in report.choices and bool(_GARBLED.search(text))


@contextmanager
def blaming_encoding(table: Table, report: Report) -> Iterator[None]:
    """Put the encoding first in any refusal of a file whose headings are garbled."""
    try:
        yield
    except RefusalError as refusal:
        if not is_garbled(" ".join(table.headings), report):
            raise
        then = "" if _GARBLED.search(refusal.message) else f". As it is: {refusal}"
        cause = "the headings are neither UTF-8 nor Windows-1252; name the file's own, such as shift_jis, gbk or cp1251"
        raise RefusalError("--encoding", cause + then) from None


def _sheet_table(data: bytes, sheet: str | None, report: Report) -> Table:
    sheets = read_sheets(data, sheet)
    tables = {name: table for name, rows in sheets.items() if (table := headed(rows, Report()))}
    # A cover sheet may hold a date too, but not under headings that mean something.
    names = [
        name for name, table in tables.items() if known(table.headings) >= 2 or steps_across(sheets[name]) is not None
    ]
    if len(names := names or list(tables)) > 1:
        raise RefusalError("--sheet", f"the table may be on any of {', '.join(map(quoted, names))}; name one")
    if not names or (table := headed(sheets[names[0]], report)) is None:
        raise RefusalError("file", _NO_TABLE)
    report.notes.append(f"The table is on sheet {quoted(names[0])}.")
    report.choices["sheet"] = names[0]
    return table


def _text_table(text: str, report: Report) -> Table:
    if not text or text.isspace():
        raise RefusalError("file", "is empty")
    if table := feed_table(text, report):
        return table
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        report.notes.append("The file is JSON: a line number is a record's place in its list.")
        return json_table(text)

    def fit(separator: str) -> tuple[bool, int, int]:
        head: list[Row] = []
        with suppress(RefusalError):  # with the right separator, the full reading below says what is wrong
            head.extend(islice(separated_rows(text[:500_000], separator), HEAD_ROWS))
        return steps_across(head) is not None, sum(map(is_timed, head)), max((known(r.cells) for r in head), default=0)

    separator = max(SEPARATORS, key=fit)
    rows = list(separated_rows(text, separator))
    if table := nem12_table(rows):
        report.notes.append("The file is NEM12, whose times are at +10:00 all year.")
    elif (table := headed(rows, report)) is None:
        raise RefusalError("file", _NO_TABLE)
    return replace(table, point_is_decimal=separator == ",")
