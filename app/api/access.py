from typing import Annotated

from fastapi import APIRouter, Path

from app.api.dependencies import Caller, Filter, Window
from app.limits import MAX_NAME_LENGTH
from app.schemas.access import AuditDocument, NewTokenDocument, TokenDocument, TokenRequest
from app.schemas.base import PRINTABLE, Page
from app.schemas.operations import ErasureReport, ErasureRequest
from app.services.access import audit, tokens
from app.services.team import erasure

router = APIRouter(prefix="/admin", tags=["Access"])


@router.get("/tokens")
def list_tokens(caller: Caller, window: Window) -> Page[TokenDocument]:
    return tokens.list_tokens(caller, window.limit, window.offset)


@router.post("/tokens", status_code=201)
def create_token(caller: Caller, request: TokenRequest) -> NewTokenDocument:
    return tokens.create_token(caller, request)


@router.delete("/tokens/{name:path}")
def revoke_token(
    caller: Caller, name: Annotated[str, Path(max_length=MAX_NAME_LENGTH, pattern=PRINTABLE)]
) -> TokenDocument:
    return tokens.revoke_token(caller, name)


@router.get("/audit")
def list_audit_entries(
    caller: Caller, window: Window, project: Filter = None
) -> Page[AuditDocument]:
    """Who changed what, newest first."""
    return audit.list_entries(caller, project, window.limit, window.offset)


@router.post("/erasures")
def erase_person(caller: Caller, request: ErasureRequest) -> ErasureReport:
    """Remove one person's name and details from all that is stored. This cannot be undone."""
    return erasure.erase_person(caller, request)
