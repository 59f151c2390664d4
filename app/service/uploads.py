"""Reading an uploaded file within the service's limits, with errors that name query parameters."""

import re
from collections.abc import Callable
from typing import TypeVar

from app.documents.series import MOST_VALUES, StaysUpload, Upload
from app.errors import RefusalError
from app.importers.options import ReadOptions
from app.importers.rows import SEPARATORS
from app.importers.series import SeriesFile
from app.importers.sessions import History
from app.store.areas import Area

MOST_LINES, MOST_CELLS = 2 * MOST_VALUES, 3_000_000
Read = TypeVar("Read", SeriesFile, History)


def read_upload(
    body: bytes, upload: Upload | StaysUpload, area: Area, read: Callable[[bytes, ReadOptions], Read]
) -> Read:
    """Read a file, and refuse it whole for an unusable row unless the upload says otherwise."""
    lines = max(body.count(b"\n"), body.count(b"\r"))
    if lines > MOST_LINES or max(body.count(separator.encode()) for separator in SEPARATORS) > MOST_CELLS:
        message = f"a file may have {MOST_LINES:,} lines and {MOST_CELLS:,} cells; post it in parts"
        raise RefusalError("body", message, "too_large")
    options = upload.model_dump(exclude={"dry_run"})
    options["timezone"] = upload.timezone or area.settings.timezone
    try:
        found = read(body, ReadOptions(**options))
    except RefusalError as refusal:
        raise RefusalError(as_parameters(refusal.field), as_parameters(refusal.message), refusal.kind) from None
    if found.skipped and not (upload.skip_bad_rows or upload.dry_run):
        first, *more = ((f"line {row.line}", row.reason) for row in found.skipped[:100])
        raise RefusalError(*first, more=more)
    return found


def limit_kw_of(area: Area) -> float | None:
    """Return the most that the area may draw, to check a file's powers against."""
    settings = area.settings
    of_phases_kw = settings.limit_a and 3 * settings.voltage * settings.limit_a / 1000
    return min(filter(None, (settings.limit_kw, of_phases_kw)), default=None)


def as_parameters(text: str) -> str:
    """Turn a command's options into query parameters: `--date-order` is `date_order` here."""
    return re.sub(r"--([a-z][a-z-]+)", lambda option: option[1].replace("-", "_"), text)
