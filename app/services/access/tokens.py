"""Bearer tokens: making them, recognising them and revoking them."""

import hashlib
import hmac
import secrets
from collections.abc import Iterator
from difflib import get_close_matches

from app.errors import ConflictError, NotFoundError, NotSignedInError
from app.schemas.access import NewTokenDocument, TokenDocument, TokenRequest
from app.schemas.base import Page
from app.services.access import audit
from app.services.context import SCHEDULER, Actor, Context
from app.store import access, projects
from app.store.database import Session
from app.store.tables.access import TokenRow

_CONFIGURED_ADMIN = Actor("ADPTRIAGE_ADMIN_TOKEN", "admin")


def digest_of(token: str) -> str:
    """Tokens are long and random, so a fast hash is as safe as a slow one."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def authenticate(context: Context, token: str) -> Actor:
    return actor_of(context, digest_of(token))


def actor_of(context: Context, digest: str) -> Actor:
    configured = context.installation.admin_token
    if configured and hmac.compare_digest(digest, digest_of(configured.get_secret_value())):
        return _CONFIGURED_ADMIN
    with context.database.reading() as session:
        row = access.live_token(session, digest)
        if row is None:
            raise NotSignedInError(
                "The token is unknown or was revoked.", "`adptriage tokens create` makes a new one."
            )
        known = TokenDocument.model_validate(row)
    allowed = None if known.projects is None else frozenset(known.projects)
    return Actor(known.name, known.role, allowed, known.developer)


def make_first_token(context: Context) -> str | None:
    """An admin's token, if none is configured and this installation has never had a token."""
    if context.installation.admin_token:
        return None
    with context.database.transaction() as session:
        access.lock_tokens(session)
        _, ever_made = access.token_page(session, limit=1, offset=0)
        if ever_made:
            return None
        request = TokenRequest(name="first-admin", role="admin")
        return _add(session, context.acting_as(SCHEDULER), request).token


def create_token(context: Context, request: TokenRequest) -> NewTokenDocument:
    context.actor.require("admin", None)
    with context.database.transaction() as session:
        access.lock_tokens(session)
        if access.live_token_named(session, request.name):
            raise ConflictError(
                f"A token called {request.name!r} exists.", "Choose another name, or revoke it."
            )
        return _add(session, context, request)


def revoke_token(context: Context, name: str) -> TokenDocument:
    context.actor.require("admin", None)
    with context.database.transaction() as session:
        row = access.live_token_named(session, name)
        if row is None:
            raise NotFoundError(f"No token in use is called {name!r}.")
        row.revoked_at = context.now()
        audit.record(session, context, None, "token.revoke", name)
        return TokenDocument.model_validate(row)


def list_tokens(context: Context, limit: int, offset: int) -> Page[TokenDocument]:
    context.actor.require("admin", None)
    with context.database.reading() as session:
        rows, total = access.token_page(session, limit, offset)
        items = [TokenDocument.model_validate(row) for row in rows]
    return Page(items=items, total=total, limit=limit, offset=offset)


def _add(session: Session, context: Context, request: TokenRequest) -> NewTokenDocument:
    token = "adpt_" + secrets.token_urlsafe(32)
    row = TokenRow(**request.model_dump(), digest=digest_of(token), created_at=context.now())
    session.add(row)
    session.flush()
    audit.record(
        session, context, None, "token.create", row.name, role=row.role, projects=row.projects
    )
    known = TokenDocument.model_validate(row).model_dump()
    return NewTokenDocument(token=token, warnings=list(_warnings(session, request)), **known)


def _warnings(session: Session, request: TokenRequest) -> Iterator[str]:
    names = [row.name for row in projects.every(session)]
    for name in dict.fromkeys(request.projects or ()):
        if name not in names:
            close = get_close_matches(name.casefold(), names, n=1)
            guess = f" Did you mean {close[0]!r}?" if close else ""
            yield (
                f"There is no project called {name!r}, so the token opens nothing by that name "
                f"until one is made.{guess}"
            )
