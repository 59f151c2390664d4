"""Feeds: the outside sources from which an area's prices and limits are fetched."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from app.documents.fields import Document, FieldError, Name, Stamp

FeedType = Literal["entsoe", "nord_pool", "energy_charts", "openadr"]
Version = Literal["3.0.1", "3.1"]
SECRETS, ADDRESSES = ("token", "client_secret"), ("url", "token_url")
OWN_FIELDS: dict[FeedType, tuple[str, ...]] = {
    "entsoe": ("url", "zone", "currency", "token"),
    "nord_pool": ("url", "zone", "currency"),
    "energy_charts": ("url", "zone", "currency"),
    "openadr": ("url", "client_id", "client_secret", "token_url", "program", "targets", "version"),
}
EICS = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
}


def plain_address(url: str, schemes: tuple[str, str] = ("http", "https")) -> str:
    """Refuse all but an address of these schemes that has no room for a secret, since addresses are shown."""
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable or not re.fullmatch("[!-~]+", url):
        raise ValueError(f"must be an address in ASCII, such as {schemes[1]}://host/path")
    if "@" in parts.netloc or "?" in url or "#" in url:
        raise ValueError("must hold no user, password, query or fragment")
    return url


def _pasted_whole(secret: str) -> str:
    if not secret.isprintable() or secret != secret.strip():
        raise ValueError("must not hold control characters, or begin or end with a space")
    return secret


Address = Annotated[str, Field(max_length=1024), AfterValidator(plain_address)]
Secret = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(_pasted_whole)]


class Target(Document):
    """A target in the form of OpenADR 3.0.1, such as a `GROUP` and its names."""

    type: Name
    values: Annotated[list[Name], Field(min_length=1, max_length=50)]


class _Shown(Document):
    type: FeedType
    zone: Annotated[str, Field(pattern="^[A-Za-z0-9-]{2,32}$")] | None = None
    """The bidding zone, such as `NO1` or `DE-LU`. ENTSO-E also takes its EIC."""
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None
    """EUR by default. Only Nord Pool gives others."""
    url: Address | None = None
    """The VTN's base address, or one in place of a price source's own. Only the admin key may set it."""
    token_url: Address | None = None
    """Where the VTN's tokens come from, if not from itself. Only the admin key may set it."""
    client_id: Name | None = None
    program: Name | None = None
    """The id of the OpenADR program. Without it, every program's events apply."""
    targets: Annotated[list[Name | Target], Field(max_length=20)] | None = None
    """An event with targets applies if one is here, and one of each type that both name. Without a list, all do."""
    version: Version | None = None
    """By default 3.1 if the VTN answers `/auth/server`, and else 3.0.1."""


class FeedDocument(_Shown):
    """A feed without its secrets, and how its last fetch went."""

    name: Name
    last_success_at: Stamp | None
    error: str | None
    notes: list[str]
    """What the operator should know but is no fault, such as the licence of the prices."""


class FeedSettings(_Shown):
    """A secret that is left out stays as it is stored, as long as the addresses do."""

    token: Secret | None = Field(None, repr=False, json_schema_extra={"writeOnly": True})
    """ENTSO-E's security token."""
    client_secret: Secret | None = Field(None, repr=False, json_schema_extra={"writeOnly": True})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in FeedSettings.model_fields:
            if getattr(self, name) is not None and name != "type" and name not in OWN_FIELDS[self.type]:
                raise FieldError(name, f"is no field of the type {self.type}")
        if getattr(self, needed := "url" if self.type == "openadr" else "zone") is None:
            raise FieldError(needed, f"is required for the type {self.type}")
        if self.type == "entsoe" and self.zone not in EICS and not re.fullmatch(r"\d\d[A-Z0-9-]{14}", self.zone or ""):
            raise FieldError("zone", f"must be an EIC of 16 characters, or one of {', '.join(EICS)}")
        if self.type != "nord_pool" and self.currency not in (None, "EUR"):
            raise FieldError("currency", f"{self.type} does not convert prices; nord_pool does")
        if self.client_id is None and (self.client_secret or self.token_url):
            raise FieldError("client_id", "is required beside client_secret or token_url")
        return self

    @property
    def secret_field(self) -> str | None:
        """The field of the secret that this feed needs, if any."""
        return "token" if self.type == "entsoe" else "client_secret" if self.client_id else None
