"""The tracker's part of the Set-up page."""

from fastapi import APIRouter, Response

from app.api.dependencies import Number
from app.schemas.base import validated
from app.schemas.trackers import SyncRequest, TrackerChange
from app.services.tracking import configuration, connecting, inbox, sync, writes
from app.trackers.addresses import locate
from app.web import setup
from app.web.visits import AsAdmin, AsTriager, Posted, ProjectVisit

router = APIRouter(prefix="/projects/{project}/setup/tracker")


@router.post("/connect")
def connect(visit: AsAdmin, form: Posted) -> Response:
    hints = validated(TrackerChange, form.filled("kind", "repository"))
    address = locate(form.text("link"), hints.kind, hints.repository)
    place = {"kind": address.kind, "url": address.url, "repository": address.repository}
    change = validated(TrackerChange, place | form.filled("username", "token"))
    connecting.request_connect(visit.context, visit.name, change)
    return _back(visit, "Connected. The history is being read.")


@router.post("")
def save(visit: AsAdmin, form: Posted) -> Response:
    change = validated(TrackerChange, form.filled("sync_minutes", "write_back", "token"))
    configuration.put_tracker(visit.context, visit.name, change)
    return _back(visit, "The tracker's settings are saved.")


@router.post("/secret")
def renew_secret(visit: AsAdmin, form: Posted) -> Response:
    secret = configuration.new_webhook_secret()
    configuration.put_tracker(visit.context, visit.name, TrackerChange(webhook_secret=secret))
    return setup.page_of(visit, webhook_secret=secret)


@router.post("/delete")
def disconnect(visit: AsAdmin, form: Posted) -> Response:
    configuration.delete_tracker(visit.context, visit.name)
    return _back(visit, "The tracker is disconnected. Its bugs stay.")


@router.post("/sync")
def sync_now(visit: AsTriager, form: Posted) -> Response:
    sync.request_sync(visit.context, visit.name, SyncRequest())
    return _back(visit, None)


@router.post("/deliveries/{number}/retry")
def retry_delivery(visit: AsTriager, number: Number, form: Posted) -> Response:
    inbox.retry_delivery(visit.context, visit.name, number)
    return _back(visit, "The event will be applied again.")


@router.post("/deliveries/{number}/discard")
def discard_delivery(visit: AsTriager, number: Number, form: Posted) -> Response:
    inbox.discard_delivery(visit.context, visit.name, number)
    return _back(visit, "The event is discarded.")


@router.post("/writes/{number}/retry")
def retry_write(visit: AsTriager, number: Number, form: Posted) -> Response:
    writes.retry_write(visit.context, visit.name, number)
    return _back(visit, "The assignment will be written again.")


def _back(visit: ProjectVisit, message: str | None) -> Response:
    return visit.redirect(visit.url("/setup"), message)
