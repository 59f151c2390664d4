"""The settings of a deployment, from VALLEYFILL_* environment variables."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import RefusalError

PREFIX = "VALLEYFILL_"
REQUESTS_PER_MINUTE = 120_000  # for one key, in one API process


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///valleyfill.db"
    redis_url: str | None = None
    admin_key: SecretStr | None = None
    requests_per_minute: PositiveInt = REQUESTS_PER_MINUTE
    keep_jobs_hours: Annotated[float, Field(gt=0, le=1e6)] = 24
    keep_history_days: Annotated[float, Field(ge=1, le=1e5)] = 90
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        finding = error.errors()[0]
        raise RefusalError(PREFIX + str(finding["loc"][0]).upper(), finding["msg"]) from None
