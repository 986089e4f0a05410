from anyio import to_thread
from fastapi import APIRouter, Request

from app.api.dependencies import ProjectName, anonymous, read_body
from app.limits import MAX_WEBHOOK_BYTES
from app.schemas.trackers import DeliveryReceipt
from app.services.tracking import inbox
from app.settings.tracker import Kind

router = APIRouter()

_ANY_JSON = {"content": {"application/json": {"schema": {"type": "object"}}}}


@router.post("/webhooks/{kind}", openapi_extra={"requestBody": _ANY_JSON})
async def receive_webhook(request: Request, project: ProjectName, kind: Kind) -> DeliveryReceipt:
    """An event in the tracker's own format, with the tracker's own proof in place of a token."""
    body = await read_body(request, MAX_WEBHOOK_BYTES)
    arguments = anonymous(request), project, kind, request.headers, body
    return DeliveryReceipt(id=await to_thread.run_sync(inbox.receive, *arguments))
