"""The OpenAPI description. Routes parse their own bodies, so they declare them here."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, TypeAdapter

from app.api.errors import MEDIA_TYPE
from app.documents.live import ErrorDocument

REFERENCE = "#/components/schemas/{model}"
ERRORS = {
    "401": "No key, or one that is unknown or revoked.",
    "403": "The key's role or area does not allow this.",
    "404": "There is no such thing.",
    "409": "It contradicts what is stored.",
    "413": "The body is too large.",
    "422": "A field is wrong. Nothing was stored.",
    "429": "Too many requests, waiting jobs or large bodies. Send the request again after `Retry-After`.",
    "503": "The database is not answering. Send the request again after `Retry-After`.",
}
_BODIES: set[type[BaseModel]] = set()


def takes(
    model: type[BaseModel],
    example: object,
    *,
    most_items: int | None = None,
    or_one: bool = False,
    files: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Declare a route's body, for its `openapi_extra`: one such document, or a list of them."""
    _BODIES.add(model)
    schema: dict[str, Any] = {"$ref": REFERENCE.format(model=model.__name__)}
    if most_items is not None:
        many = {"type": "array", "items": schema, "maxItems": most_items}
        schema = {"anyOf": [schema, many | {"minItems": 1}]} if or_one else many
    content: dict[str, Any] = {"application/json": {"schema": schema, "example": example}}
    content |= {media_type: {"schema": {"type": "string", "format": "binary"}} for media_type in files}
    return {"requestBody": {"required": True, "content": content}}


def describe(app: FastAPI) -> dict[str, Any]:
    """Build the OpenAPI description, with the declared bodies and the error responses."""
    description = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    schemas = description["components"]["schemas"]
    for model in (*_BODIES, ErrorDocument):
        schema = TypeAdapter(model).json_schema(ref_template=REFERENCE)
        schemas |= {**schema.pop("$defs", {}), model.__name__: schema}
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    description["components"]["schemas"] = dict(sorted(schemas.items()))
    content = {MEDIA_TYPE: {"schema": {"$ref": REFERENCE.format(model="ErrorDocument")}}}
    description["components"]["responses"] = {
        status: {"description": meaning, "content": content} for status, meaning in ERRORS.items()
    }
    for path in description["paths"].values():
        for operation in path.values():
            statuses = [status for status in ERRORS if "requestBody" in operation or status != "413"]
            if "security" in operation:
                operation["responses"] |= {status: {"$ref": f"#/components/responses/{status}"} for status in statuses}
    description["paths"]["/ready"]["get"]["responses"]["503"] = {"$ref": "#/components/responses/503"}
    return description
