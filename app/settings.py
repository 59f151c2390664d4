"""The settings of a deployment, from VALLEYFILL_* environment variables."""

from pydantic import SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import RefusalError

PREFIX = "VALLEYFILL_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///valleyfill.db"
    redis_url: str | None = None
    admin_key: SecretStr | None = None


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        finding = error.errors()[0]
        raise RefusalError(PREFIX + str(finding["loc"][0]).upper(), finding["msg"]) from None
