"""The proofs that come with a webhook, checked on the raw bytes and in constant time."""

import base64
import hashlib
import hmac

_CLOCK_SKEW_SECONDS = 300


def is_secret(offered: str, secret: str) -> bool:
    """For a header, which HTTP servers decode as Latin-1."""
    return _same(offered.encode("latin-1", "replace"), secret.encode())


def is_hex_signature(offered: str, secret: str, body: bytes) -> bool:
    digest = hmac.digest(secret.encode(), body, "sha256").hex()
    return is_secret(offered.strip().lower(), f"sha256={digest}")


def is_standard_signature(
    offered: str, secret: str, body: bytes, *, message_id: str, timestamp: str, now: float
) -> bool:
    """The Standard Webhooks scheme, which also signs the message's id and time."""
    try:
        key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        if abs(now - int(timestamp)) > _CLOCK_SKEW_SECONDS:
            return False
    except (ValueError, OverflowError):
        return False
    signed = f"{message_id}.{timestamp}.".encode("latin-1", "replace") + body
    expected = "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
    return bool(key) and any(is_secret(signature, expected) for signature in offered.split())


def is_basic_password(authorization: str, secret: str) -> bool:
    """Basic authentication with any user name, and the secret as the password."""
    scheme, _, credentials = authorization.partition(" ")
    try:
        _, _, password = base64.b64decode(credentials, validate=True).partition(b":")
    except ValueError:
        return False
    return scheme.lower() == "basic" and _same(password, secret.encode())


def _same(offered: bytes, expected: bytes) -> bool:
    """Digests are compared so that the time taken does not give away the secret's length."""
    return hmac.compare_digest(hashlib.sha256(offered).digest(), hashlib.sha256(expected).digest())
