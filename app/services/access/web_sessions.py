"""Signed-in browsers. A session stands for its token, and may do what that may do right now."""

import hashlib
import secrets
from datetime import timedelta

from app.errors import NotSignedInError
from app.services.access import audit, tokens
from app.services.context import Actor, Context
from app.store import web_sessions
from app.store.database import Session
from app.store.tables.web import SignInLinkRow, WebSessionRow

SESSION_LIFE = timedelta(days=30)
LINK_LIFE = timedelta(hours=1)
LINK_SESSION_LIFE = timedelta(days=1)
"""Short, because there is no token to revoke."""

_LINK_HOLDER = Actor("one-time link", "admin")


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def start_session(context: Context, token: str) -> str:
    """The cookie's secret, for a token that has been recognised."""
    secret = new_secret()
    with context.database.transaction() as session:
        _add(session, context, secret, _sealed(tokens.digest_of(token), secret), SESSION_LIFE)
    return secret


def make_link_code(context: Context) -> str:
    """A code that signs one browser in as an admin, once."""
    context.actor.require("admin", None)
    code = new_secret()
    with context.database.transaction() as session:
        expires_at = context.now() + LINK_LIFE
        session.add(SignInLinkRow(digest=tokens.digest_of(code), expires_at=expires_at))
        audit.record(session, context, None, "link.create", _LINK_HOLDER.name)
    return code


def start_session_by_link(context: Context, code: str) -> str:
    secret = new_secret()
    with context.database.transaction() as session:
        if not web_sessions.take_link(session, tokens.digest_of(code), context.now()):
            raise NotSignedInError(
                "This link has been used, or has expired.",
                "Sign in with a token, or run `adptriage demo` again for a new link.",
            )
        _add(session, context, secret, None, LINK_SESSION_LIFE)
    return secret


def actor_of(context: Context, secret: str) -> Actor:
    with context.database.reading() as session:
        row = web_sessions.live(session, tokens.digest_of(secret), context.now())
        if row is None:
            raise NotSignedInError("You are not signed in.")
        sealed = row.sealed_token
    return tokens.actor_of(context, _sealed(sealed, secret)) if sealed else _LINK_HOLDER


def end_session(context: Context, secret: str) -> None:
    with context.database.transaction() as session:
        web_sessions.remove(session, tokens.digest_of(secret))


def _add(
    session: Session, context: Context, secret: str, sealed_token: str | None, life: timedelta
) -> None:
    digest, expires_at = tokens.digest_of(secret), context.now() + life
    session.add(WebSessionRow(digest=digest, sealed_token=sealed_token, expires_at=expires_at))


def _sealed(digest: str, secret: str) -> str:
    """Its own inverse. A configured admin token may be guessable, so its hash is not kept bare."""
    pad = hashlib.sha256(b"seal " + secret.encode(errors="replace")).hexdigest()
    return f"{int(digest, 16) ^ int(pad, 16):064x}"
