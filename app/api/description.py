"""The OpenAPI description. Routes parse their own bodies, so they declare them here."""

import json
import re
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
    "503": "The database is not answering, or its disk is full. Send the request again after `Retry-After`.",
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
    content |= file_content(*files) if files else {}
    return {"requestBody": {"required": True, "content": content}}


def file_content(*media_types: str) -> dict[str, Any]:
    """Declare a body that is a file. Some client generators know a file only as `application/octet-stream`."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    return dict.fromkeys((*media_types, "application/octet-stream"), binary)


def describe(app: FastAPI) -> dict[str, Any]:
    """Build the OpenAPI description, with the declared bodies and the error responses."""
    description = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    schemas = description["components"]["schemas"]
    for model in (*_BODIES, ErrorDocument):
        schema = TypeAdapter(model).json_schema(ref_template=REFERENCE)
        for name, part in {**schema.pop("$defs", {}), model.__name__: schema}.items():
            schemas[name] = _with_defaults_as_text(part)
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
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
    return _with_named_pages(description)


def _with_defaults_as_text(schema: dict[str, Any]) -> dict[str, Any]:
    """Move each default of a body's fields into its description, and into `x-default`.

    Given a `default`, TypeScript generators make the field required, and Python ones always send it. That is not the
    same as leaving it out: a charger without a `voltage` takes its area's.
    """
    for field in schema.get("properties", {}).values():
        if (default := field.pop("default", None)) is not None:
            field["x-default"] = default
            if not isinstance(default, dict) and "Left out" not in (text := field.get("description", "")):
                field["description"] = f"{text} Default: `{json.dumps(default)}`.".lstrip()
    return schema


def _with_named_pages(description: dict[str, Any]) -> dict[str, Any]:
    """Rename `Page_Item_` to `ItemPage`, and title each schema by its name, which generators make a class of."""
    renamed: dict[str, Any] = json.loads(re.sub(r'\bPage_(\w+)_"', r'\1Page"', json.dumps(description)))
    schemas = sorted(renamed["components"]["schemas"].items())
    renamed["components"]["schemas"] = {name: schema | {"title": name} for name, schema in schemas}
    return renamed
