"""What a load balancer and a scraper ask. None of it needs a token."""

import logging

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from app.api.dependencies import anonymous, sign_in
from app.api.errors import ERROR_REPLIES
from app.api.metrics import Scrape
from app.errors import DatabaseUnavailableError
from app.schemas.operations import StatusDocument
from app.services.operations import health

_log = logging.getLogger(__name__)

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
@router.head("/healthz", include_in_schema=False)
async def healthz() -> StatusDocument:
    """The process is up. The database is not asked, so its outage restarts nothing."""
    return StatusDocument()


@router.get("/readyz", responses={503: ERROR_REPLIES[503]})
@router.head("/readyz", include_in_schema=False)
def readyz(request: Request) -> StatusDocument:
    """The database answers, and has this version's tables."""
    health.require_ready(anonymous(request))
    return StatusDocument()


@router.get("/metrics", response_class=PlainTextResponse, responses={"4XX": ERROR_REPLIES["4XX"]})
def metrics(request: Request) -> Response:
    """Prometheus metrics, which name no project. A bearer token adds its own projects' series."""
    context = anonymous(request)
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    state, named = None, []
    try:
        if scheme.lower() == "bearer":
            context = sign_in(request, token.strip())
        state = health.read_health(context)
        named = [name for name in state.projects if context.actor.may("viewer", name)]
    except DatabaseUnavailableError as error:
        _log.error("%s", error)
    scrape = Scrape(request.app.state.request_metrics, state, named)
    return Response(generate_latest(scrape), media_type="text/plain; version=0.0.4")
