"""The settings of a process, all from HEATBOUND_* environment variables."""

import getpass
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from heatbound.api.rates import REQUESTS_PER_MINUTE
from heatbound.errors import InputError
from heatbound.runtime import logs
from heatbound.store.database import Database
from heatbound_collectors.spool import Spool

FOLDER_VARIABLES = ("HEATBOUND_PASSPORTS", "HEATBOUND_PROFILES")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HEATBOUND_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Path("heatbound-data")
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = "INFO"
    log_format: Annotated[logs.LogFormat, BeforeValidator(str.lower)] = "text"
    status_host: str = "127.0.0.1"
    status_port: Annotated[int, Field(ge=1, le=65535)] | None = None
    metrics_key: Annotated[SecretStr, Field(min_length=16)] | None = None
    requests_per_minute: Annotated[int, Field(ge=0)] = REQUESTS_PER_MINUTE
    ingest_key: SecretStr | None = None
    spool_max_mb: PositiveInt = 1024
    mqtt_session: str | None = None
    stall_limit_s: PositiveInt = 120

    @property
    def spool_dir(self) -> Path:
        return self.data_dir / "spool"

    def open_spool(self, name: str) -> Spool:
        return Spool(self.spool_dir / name, self.spool_max_mb * 2**20)

    def open_database(self, *, create: bool) -> Database:
        return Database.open(self._url(), self.data_dir, create=create)

    def connect_database(self, *, create: bool) -> Database:
        """Whatever schema it has, which is left as it is."""
        return Database.connect(self._url(), self.data_dir, create=create)

    def _url(self) -> str | None:
        return self.database_url.get_secret_value() if self.database_url else None

    def start_logging(self) -> None:
        logs.start(self.log_level, self.log_format, logs.Mask(self.secrets()))

    def secrets(self) -> Iterator[str]:
        """A site file names its own secrets, so every variable that is no setting counts as one."""
        plain = {f"HEATBOUND_{n.upper()}" for n, value in self if not isinstance(value, SecretStr)}
        plain.update(FOLDER_VARIABLES)
        for name, value in os.environ.items():
            if name == "PGPASSWORD" or (name.startswith("HEATBOUND_") and name not in plain):
                yield value.strip()
                for password in re.findall(r"://[^:/@]*:(.+)@", value):
                    # After an unescaped @, the rest of it is taken for a host, which errors name.
                    yield from (password, *password.split("@"))
                yield from re.findall(r"password=([^&]+)", value)


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        details = error.errors()[0]
        raise InputError(f"HEATBOUND_{str(details['loc'][0]).upper()}: {details['msg']}") from None


def local_actor() -> str:
    """Who is running this command, for the audit."""
    try:
        return f"user {getpass.getuser()}"
    except (KeyError, OSError):
        return f"user {os.getuid()}"
