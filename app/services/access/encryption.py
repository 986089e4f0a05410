"""Secrets that must be read back, kept in the database under the installation's key."""

import base64
import hashlib
from functools import lru_cache

from cryptography.fernet import Fernet, InvalidToken

from app.errors import ConflictError
from app.settings.installation import Installation


class UnreadableSecretError(ConflictError):
    code = "unreadable_secret"


def encrypt(installation: Installation, secret: str) -> str:
    return _cipher(installation.encryption_secret()).encrypt(secret.encode()).decode()


def decrypt(installation: Installation, encrypted: str, what: str) -> str:
    try:
        return _cipher(installation.encryption_secret()).decrypt(encrypted).decode()
    except InvalidToken:
        raise UnreadableSecretError(
            f"{what} was stored under another key.",
            "Give every process the same ADPTRIAGE_SECRET_KEY or key file, or enter it again.",
        ) from None


@lru_cache(maxsize=4)
def _cipher(key: str) -> Fernet:
    """Stretched, because the key may be a phrase that someone chose."""
    derived = hashlib.scrypt(key.encode(), salt=b"adptriage", n=2**14, r=8, p=1, dklen=32)
    return Fernet(base64.urlsafe_b64encode(derived))
