"""Bodies of PUT routes, which also take back what a GET gave."""

from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any

from fastapi import Request
from pydantic import BaseModel, Field, create_model

from app.api.dependencies import Model, body_of
from app.errors import RefusalError


@cache
def put_body(settings: type[BaseModel], shown: type[BaseModel]) -> type[BaseModel]:
    """Extend a settings document by the fields that only a GET shows, each of them optional."""
    added: dict[str, Any] = {
        name: (field.rebuild_annotation() | None, Field(None, description=_meaning(name)))
        for name, field in shown.model_fields.items()
        if name not in settings.model_fields
    }
    return create_model(settings.__name__, __base__=settings, __doc__=settings.__doc__, **added)


def settings_of(settings: type[Model], shown: type[BaseModel]) -> Callable[[Request], Awaitable[Model]]:
    """Make a dependency that parses such a body, holds its `id` or `name` to the path, and returns the settings."""
    parse_body = body_of(put_body(settings, shown))

    async def parsed(request: Request) -> Model:
        body = await parse_body(request)
        for name, in_path in request.path_params.items():
            if getattr(body, name, None) not in (None, in_path):
                raise RefusalError(name, f"must be {in_path!r} as in the path, or be left out; nothing can be renamed")
        own = settings.model_fields.keys()
        return settings.model_construct(body.model_fields_set & own, **{name: getattr(body, name) for name in own})

    return parsed


def _meaning(name: str) -> str:
    return "If given, it must match the path." if name in ("id", "name") else "Ignored; a GET gives it."
