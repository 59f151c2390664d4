"""Keys to the API."""

from typing import Literal, Self

from pydantic import model_validator
from typing_extensions import TypedDict

from app.documents.fields import Document, FieldError, Name, Stamp

Role = Literal["admin", "operator", "charger", "viewer", "driver"]


class KeyRequest(Document):
    role: Literal["operator", "charger", "viewer"]
    area: Name
    """The key reaches this area and those beneath it."""
    charger: Name | None = None
    """Confines a charger key to one charger."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.charger is not None and self.role != "charger":
            raise FieldError("charger", "only a key with the role charger can be confined to one")
        return self


class KeyDocument(TypedDict):
    id: str
    role: Role
    area: str | None
    charger: str | None
    created_at: Stamp
    revoked_at: Stamp | None


class NewKey(KeyDocument):
    key: str
