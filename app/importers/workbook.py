"""Read the sheets of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta

from app.errors import RefusalError
from app.importers.decimals import exact
from app.importers.report import quoted
from app.importers.rows import MAX_COLUMNS, Row, tidy

MAX_UNPACKED_BYTES = 300_000_000
_MAX_PACKING = 200  # real sheets pack about tenfold
_MAX_ROWS = 1_048_576  # the format's own limit
_MAX_CELLS = 10_000_000
_MAX_PIECE = 4_000_000
_UNREAD = re.compile("media/|pivotCache/|calcChain|embeddings/|model/|externalLinks/")


def read_sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """Read the wanted sheet, or else every visible one."""
    try:
        _check_size(data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
            return _sheets(data, wanted)
    except RefusalError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything, from zip, zlib, XML or openpyxl
        raise RefusalError(
            "file", "is a damaged workbook or another kind of zip archive; unpack it, or save it as xlsx or CSV"
        ) from None


def _check_size(data: bytes) -> None:
    # zipfile never yields more than the size that an entry declares.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > min(MAX_UNPACKED_BYTES, _MAX_PACKING * len(data)):
            raise RefusalError("file", f"unpacks to {unpacked / 1e6:,.0f} MB; save the sheet as CSV", "too_large")
        for entry in archive.infolist():
            with archive.open(entry) as part:
                # openpyxl builds a whole row, shared string or other part in memory before it yields any of it.
                while len(piece := part.read(_MAX_PIECE)) == _MAX_PIECE and not _UNREAD.search(entry.filename):
                    if b"row>" not in piece and b"si>" not in piece:
                        raise RefusalError(
                            "file", "has a row or part of many megabytes; save the sheet as CSV", "too_large"
                        )


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most files are CSV

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]
        if not sheets:
            names = ", ".join(map(quoted, book.sheetnames))
            raise RefusalError("--sheet", f"there is no sheet {quoted(wanted)}; the workbook has {names}")
    found: dict[str, list[Row]] = {}
    cell_count = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare a size that cuts rows off
        rows = found[sheet.title] = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cell_count += len(values) + 1
            if line > _MAX_ROWS or cell_count > _MAX_CELLS:
                raise RefusalError("file", "has too many cells; save the sheet as CSV", "too_large")
            if cells := tidy(map(_text, values[: MAX_COLUMNS + 1])):
                rows.append(Row(line, cells))
    return found


def _text(value: object) -> str:
    # Times are stored as fractions of a day, so 17:00 may come back slightly early.
    if isinstance(value, datetime) and value.year < 9999:
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float):
        return exact(value)
    return "" if value is None else str(value)
