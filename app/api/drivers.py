"""Routes for what is learnt about drivers."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response

from app.api.areas import XLSX
from app.api.dependencies import MEGABYTE, Caller, Id, Serving, answer, raw_body
from app.api.description import file_content
from app.documents.fields import Name
from app.documents.live import ImportedStays
from app.documents.series import StaysUpload
from app.service.sessions import learning

router = APIRouter(tags=["drivers"])


@router.post(
    "/areas/{id}/stays",
    response_model=ImportedStays,
    openapi_extra={"requestBody": {"required": True, "content": file_content("text/csv", XLSX)}},
)
def import_stays(
    service: Serving,
    key: Caller,
    id: Id,
    body: Annotated[bytes, Depends(raw_body(32 * MEGABYTE))],
    upload: Annotated[StaysUpload, Query()],
) -> Response:
    """Learn drivers' habits from a file of earlier sessions. A file with an unusable row is refused whole."""
    return answer(learning.import_stays(service, key, id, body, upload))


@router.delete("/areas/{id}/drivers/{driver:path}", status_code=204)
def erase_driver(service: Serving, key: Caller, id: Id, driver: Annotated[Name, Path()]) -> None:
    """Forget a driver's stays in this area, and take the reference out of its sessions and events."""
    learning.erase_driver(service, key, id, driver)
