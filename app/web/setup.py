"""From an empty installation to a first plan, and a project's settings after that."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from app.errors import ConflictError, InvalidInputError, UnreadableFileError
from app.limits import MAX_UPLOAD_BYTES
from app.schemas.base import validated
from app.schemas.digests import DigestChange
from app.services import digests, importing, jobs, overview, plans, projects, replanning
from app.services.tracking import configuration, health, inbox, writes
from app.settings.project import ProjectSettings
from app.trackers.files import ReadOptions
from app.trackers.files.options import DateOrder
from app.web.forms import Form
from app.web.visits import (
    AsAdmin,
    AsOwner,
    AsViewer,
    Posted,
    ProjectVisit,
    if_any,
    posted,
    project_url,
)

router = APIRouter()

_FAILURES_SHOWN = 10
_DATE_ORDERS: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy"}


@router.get("/new-project")
def new_project_page(visit: AsOwner) -> Response:
    return visit.page("new_project.html", is_first=not overview.project_names(visit.context))


@router.post("/new-project")
def make_project(visit: AsOwner, form: Posted) -> Response:
    name = form.text("name")
    if name in overview.project_names(visit.context):
        raise ConflictError(f"A project called {name} exists.", "Choose another name.")
    settings = form.filled("timezone") | {"working_days": _working_days(form)}
    projects.put_project(visit.context, name, settings)
    return visit.redirect(project_url(name, "/setup"))


@router.get("/projects/{project}/setup")
def setup_page(visit: AsViewer) -> Response:
    return page_of(visit)


@router.post("/projects/{project}/setup/upload")
def upload(visit: AsAdmin, form: Annotated[Form, Depends(posted(MAX_UPLOAD_BYTES))]) -> Response:
    file = form.file("file")
    pairs = (line.partition("=") for line in form.lines("columns"))
    options = ReadOptions(
        columns={field.strip(): header.strip() for field, _, header in pairs},
        date_order=_DATE_ORDERS.get(form.text("date_order")),
        encoding=form.text("encoding") or None,
        timezone=validated(ProjectSettings, form.filled("timezone")).timezone,
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "export")
        with path.open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
        try:
            report = importing.import_file(visit.context, visit.name, path, options)
        except UnreadableFileError as error:
            message = error.message.replace(str(path), "The file")
            raise UnreadableFileError(message, error.hint) from None
    return page_of(visit.refreshed(), imported=report)


@router.post("/projects/{project}/setup/settings")
def save_settings(visit: AsAdmin, form: Posted) -> Response:
    """Only what differs is stored, so that the rest goes on following the defaults."""
    planning = form.filled("backlog_days", "default_due_days") | {
        "plan_backlog": bool(form.text("plan_backlog")),
        "bug_types": form.lines("bug_types"),
    }
    values = form.filled("timezone", "plan_hour", "retrain_days") | {
        "working_days": _working_days(form),
        "placeholders": form.lines("placeholders"),
        "planning": planning,
    }
    wanted = validated(ProjectSettings, values).model_dump(mode="json", exclude_unset=True)
    present = visit.project.settings.model_dump(mode="json")
    projects.put_project(visit.context, visit.name, _differences(wanted, present))
    replanning.catch_up(visit.context, visit.name)
    return visit.redirect(visit.url("/setup"), "The settings are saved.")


@router.post("/projects/{project}/setup/digest")
def save_digest(visit: AsAdmin, form: Posted) -> Response:
    digests.put_digest(visit.context, visit.name, validated(DigestChange, form.filled("url")))
    return visit.redirect(visit.url("/setup"), "Each day's plan will be posted, from today's on.")


@router.post("/projects/{project}/setup/digest/delete")
def delete_digest(visit: AsAdmin, form: Posted) -> Response:
    digests.delete_digest(visit.context, visit.name)
    return visit.redirect(visit.url("/setup"), "The digest is off.")


def page_of(visit: ProjectVisit, **shown_once: Any) -> Response:
    context, name = visit.context, visit.name
    tracker = configuration.find_tracker(context, name)
    failed: dict[str, Any] = {"deliveries": [], "writes": []}
    if tracker and visit.may("triager"):
        failed["deliveries"] = inbox.list_deliveries(
            context, name, "failed", _FAILURES_SHOWN, 0
        ).items
        failed["writes"] = writes.list_writes(context, name, "failed", _FAILURES_SHOWN, 0).items
    return visit.page(
        "setup.html",
        summary=projects.get_project(context, name),
        has_planned=bool(plans.list_plans(context, name, 1, 0).total),
        latest={
            kind: next(iter(jobs.list_jobs(context, name, kind, 1, 0).items), None)
            for kind in ("train", "connect", "sync")
        },
        tracker=tracker,
        health=tracker and health.tracker_health(context, name),
        failed=failed,
        digest=if_any(digests.get_digest, context, name),
        **{"imported": None, "webhook_secret": None} | shown_once,
    )


def _working_days(form: Form) -> list[str]:
    if days := form.texts("working_days"):
        return days
    raise InvalidInputError("Choose at least one working day.")


def _differences(wanted: dict[str, Any], present: dict[str, Any]) -> dict[str, Any]:
    changes = {
        name: _differences(value, present[name]) if isinstance(value, dict) else value
        for name, value in wanted.items()
        if value != present[name]
    }
    return {name: value for name, value in changes.items() if value != {}}
