"""Giving people a way to sign in."""

from fastapi import APIRouter, Response

from app.schemas.access import NewTokenDocument, TokenRequest
from app.schemas.base import LARGEST_ID, validated
from app.services import overview, tokens
from app.web.visits import AsOwner, Posted, Visit

router = APIRouter(prefix="/tokens")


@router.get("")
def tokens_page(visit: AsOwner) -> Response:
    return _page(visit, None)


@router.post("")
def create_token(visit: AsOwner, form: Posted) -> Response:
    values = form.filled("name", "role", "developer") | {"projects": form.lines("project") or None}
    return _page(visit, tokens.create_token(visit.context, validated(TokenRequest, values)))


@router.post("/revoke")
def revoke_token(visit: AsOwner, form: Posted) -> Response:
    revoked = tokens.revoke_token(visit.context, form.text("name"))
    return visit.redirect("/tokens", f"{revoked.name} no longer works.")


def _page(visit: Visit, new: NewTokenDocument | None) -> Response:
    every = tokens.list_tokens(visit.context, LARGEST_ID, 0).items
    return visit.page(
        "tokens.html",
        tokens=[token for token in every if not token.revoked_at],
        projects=overview.project_names(visit.context),
        new=new,
    )
