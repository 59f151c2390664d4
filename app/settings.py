"""The settings of a deployment, from VALLEYFILL_* environment variables."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import RefusalError

PREFIX = "VALLEYFILL_"
REQUESTS_PER_MINUTE = 120_000  # for one key, in one API process
OWN_PATHS = "/v1", "/dashboard", "/docs", "/ocpp", "/health", "/ready", "/metrics"


def _origins(given: object) -> object:
    """Split origins at their commas, and write each as a browser sends it."""
    if not isinstance(given, str):
        return given
    origins = [each.strip().lower().removesuffix("/") for each in given.split(",") if each.strip()]
    for origin in origins:
        if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?", origin):
            raise ValueError(f"{origin!r} is no origin; write each as https://app.example.com, with no path, or give *")
    return [re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", origin) for origin in origins]


def _prefix(given: str) -> str:
    prefix = f"/{given.strip('/')}".removesuffix("/")
    if not re.fullmatch(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*", prefix):
        raise ValueError("must be a path such as /charging, of letters, digits and . _ ~ -")
    if prefix in OWN_PATHS:
        raise ValueError(f"must not be {prefix}, which is a path of the service itself")
    return prefix


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///valleyfill.db"
    redis_url: str | None = None
    admin_key: SecretStr | None = None
    secret_key: Annotated[SecretStr, Field(min_length=16)] | None = None
    old_secret_key: SecretStr | None = None
    requests_per_minute: PositiveInt = REQUESTS_PER_MINUTE
    keep_jobs_hours: Annotated[float, Field(gt=0, le=1e6)] = 24
    keep_history_days: Annotated[float, Field(ge=1, le=1e5)] = 90
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    cors_origins: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_origins)] = ()
    root_path: Annotated[str, AfterValidator(_prefix)] = ""

    @property
    def secret_keys(self) -> tuple[str | None, str | None]:
        """The key that secrets are encrypted with, and the one that they may have been before."""
        new, old = (key and key.get_secret_value() for key in (self.secret_key, self.old_secret_key))
        return new or None, old or None


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        finding = error.errors()[0]
        raise RefusalError(
            PREFIX + str(finding["loc"][0]).upper(), finding["msg"].removeprefix("Value error, ")
        ) from None
