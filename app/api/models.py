from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from app.api.dependencies import Caller, Number, ProjectName, Window, read_body
from app.limits import MAX_UPLOAD_BYTES
from app.schemas.base import Page
from app.schemas.models import ModelReportDocument, ModelVersionDocument
from app.services.models import versions

router = APIRouter(tags=["Model versions"])

_BUNDLE_TYPE = "application/octet-stream"
_BUNDLE = {"content": {_BUNDLE_TYPE: {"schema": {"type": "string", "format": "binary"}}}}


async def _bundle(caller: Caller, project: ProjectName, request: Request) -> bytes:
    caller.actor.require("admin", project)
    return await read_body(request, MAX_UPLOAD_BYTES)


@router.get("/projects/{project}/models")
def list_model_versions(
    caller: Caller, project: ProjectName, window: Window
) -> Page[ModelVersionDocument]:
    """Newest first."""
    return versions.list_versions(caller, project, window.limit, window.offset)


@router.get("/projects/{project}/models/{version}")
def get_model_version(caller: Caller, project: ProjectName, version: Number) -> ModelReportDocument:
    return versions.get_version(caller, project, version)


@router.post("/admin/projects/{project}/models/{version}/activate")
def activate_model_version(
    caller: Caller, project: ProjectName, version: Number
) -> ModelReportDocument:
    """Plan with this version, whatever the guard said of it."""
    return versions.activate(caller, project, version)


@router.post("/admin/projects/{project}/models/rollback")
def roll_back_model(caller: Caller, project: ProjectName) -> ModelReportDocument:
    """Restore the version that the active one replaced."""
    return versions.roll_back(caller, project)


@router.get(
    "/admin/projects/{project}/models/{version}/bundle",
    response_class=Response,
    responses={200: _BUNDLE},
)
def export_model_version(caller: Caller, project: ProjectName, version: Number) -> Response:
    _, bundle = versions.export_bundle(caller, project, version)
    filename = versions.bundle_name(project, version)
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(bundle, media_type=_BUNDLE_TYPE, headers=headers)


@router.post(
    "/admin/projects/{project}/models",
    status_code=201,
    openapi_extra={"requestBody": {"required": True, **_BUNDLE}},
)
def load_model_version(
    caller: Caller,
    project: ProjectName,
    bundle: Annotated[bytes, Depends(_bundle)],
    force: bool = False,
) -> ModelReportDocument:
    """Store an exported bundle as a new version, and activate it if it passes the guard."""
    return versions.load_bundle(caller, project, bundle, force=force)
