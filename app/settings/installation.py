import os
import re
import secrets
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import InvalidInputError

_PREFIX = "ADPTRIAGE_"
_PASSWORD_IN_URL = re.compile(r"://[^:/]*:(.+)@")


class Installation(BaseSettings):
    """The settings that come from `ADPTRIAGE_*` environment variables."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    database_url: SecretStr = SecretStr("sqlite:///adptriage.db")
    """A `postgresql://` or `sqlite:///` URL."""
    admin_token: SecretStr | None = None
    """An admin's bearer token. Without it, the first start makes one and shows it once."""
    secret_key: SecretStr | None = None
    """Encrypts tracker tokens and webhook secrets. Every process needs the same one."""
    secret_key_file: Path = Path("adptriage.key")
    """Where a key is made and kept when `ADPTRIAGE_SECRET_KEY` is not set."""
    models_dir: Path = Path("models")
    """Where model bundles are exported to and loaded from."""
    public_url: str | None = None
    """The address at which people and trackers reach the service, for the links it gives out."""
    tracker_hosts: str | None = None
    """The hosts that a tracker's URL may name, joined by commas. Unset allows any."""
    embeddings: str | None = None
    """A sentence model for similar reports: its name on the Hugging Face hub, or its folder."""
    job_timeout_seconds: float = Field(default=30, ge=5, le=86_400)
    """How long a worker may be silent before it counts as dead and its jobs are taken up."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe messages that are logged."""
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal, and JSON anywhere else."""

    @field_validator("admin_token")
    @classmethod
    def _trimmed(cls, token: SecretStr | None) -> SecretStr | None:
        """One that was read from a file often ends in a line break, which no header can carry."""
        text = token.get_secret_value().strip() if token else ""
        return SecretStr(text) if text else None

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: str) -> str:
        return word.lower()

    @property
    def job_timeout(self) -> timedelta:
        return timedelta(seconds=self.job_timeout_seconds)

    def secret_texts(self) -> list[str]:
        """What must never reach a log."""
        found = [each.get_secret_value() for each in (self.admin_token, self.secret_key) if each]
        return found + _PASSWORD_IN_URL.findall(self.database_url.get_secret_value())

    def encryption_secret(self) -> str:
        """The configured key, or the one in the key file, which is made on first use."""
        if self.secret_key:
            return self.secret_key.get_secret_value()
        try:
            if not self.secret_key_file.exists():
                _write_once(self.secret_key_file, secrets.token_urlsafe(32))
            return self.secret_key_file.read_text(encoding="utf-8").strip()
        except (OSError, UnicodeDecodeError) as error:
            raise InvalidInputError(
                f"Cannot use the key file {self.secret_key_file}: {error}.",
                f"Set {_PREFIX}SECRET_KEY to a long random text.",
            ) from error

    def as_environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        return {
            _PREFIX + name.upper(): (
                value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            )
            for name, value in self
            if value is not None
        }


def read_installation() -> Installation:
    try:
        return Installation()
    except ValidationError as error:
        faults = (f"{_PREFIX}{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise InvalidInputError(" ".join(faults), "Correct or unset it.") from None


def _write_once(path: Path, text: str) -> None:
    """Link a finished private file into place, so processes that start together share one key."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
        os.link(draft, path)
    except FileExistsError:
        pass
    finally:
        os.unlink(draft)
