"""Decode a file, and split CSV into rows of text."""

import codecs
import csv
import io
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from app.errors import RefusalError
from app.importers.report import Report, quoted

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
    cells: tuple[str, ...]  # without the empty ones at the end
    width: int = 0  # with them; 0 where no separator can have pushed a cell aside


def tidy(cells: Iterable[str]) -> tuple[str, ...]:
    """Normalise cells' spaces, and strip the guards that keep a spreadsheet from converting them."""
    tidied = []
    for cell in cells:
        cell = " ".join((cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_FULL_WIDTH))).split())
        if cell.startswith(('="', "'")):
            cell = cell.removeprefix("=").strip("\"'")
        tidied.append(sys.intern(cell))  # most columns repeat a few values
    while tidied and not tidied[-1]:
        tidied.pop()
    return tuple(tidied)


def decode(data: bytes, encoding: str | None, report: Report) -> str:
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
        report.notes.append("The file is not UTF-8 and is read as Windows-1252; --encoding names another.")
        report.choices["encoding"] = "cp1252"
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
                yield Row(line, tidied, len(cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise RefusalError(f"line {line}", f"is not CSV ({error}); look for an unclosed quotation mark") from None


def _swallowed_rows(cell: str, separator: str) -> bool:
    return any(separator in line and re.search(r"\d:\d\d", line) for line in cell.split("\n")[1:])
