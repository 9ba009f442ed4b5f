"""The settings of a process, all from HEATBOUND_* environment variables."""

import getpass
import logging
import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from heatbound.errors import InputError
from heatbound.store.database import Database
from heatbound_collectors.spool import Spool


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HEATBOUND_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Path("heatbound-data")
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = "INFO"
    ingest_key: SecretStr | None = None
    spool_max_mb: PositiveInt = 1024
    mqtt_session: str | None = None

    @property
    def spool_dir(self) -> Path:
        return self.data_dir / "spool"

    def open_spool(self, name: str) -> Spool:
        return Spool(self.spool_dir / name, self.spool_max_mb * 2**20)

    def open_database(self, *, create: bool) -> Database:
        url = self.database_url.get_secret_value() if self.database_url else None
        return Database.open(url, self.data_dir, create=create)

    def start_logging(self) -> None:
        logging.basicConfig(
            level="WARNING", format="%(asctime)s %(levelname)s %(name)s: %(message)s"
        )
        for package in ("heatbound", "heatbound_collectors"):
            logging.getLogger(package).setLevel(self.log_level)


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
