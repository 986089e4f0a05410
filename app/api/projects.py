from fastapi import APIRouter

from app.api.dependencies import Caller, ProjectName, Window
from app.schemas.base import Page
from app.schemas.projects import ProjectChange, ProjectDocument
from app.services.projects import administration

router = APIRouter(prefix="/projects", tags=["Projects"])


@router.get("")
def list_projects(caller: Caller, window: Window) -> Page[ProjectDocument]:
    return administration.list_projects(caller, window.limit, window.offset)


@router.put("/{project}")
def put_project(caller: Caller, project: ProjectName, change: ProjectChange) -> ProjectDocument:
    """Make the project if it is new, and change the settings that the body names."""
    return administration.put_project(
        caller, project, change.model_dump(mode="json", exclude_unset=True)
    )


@router.get("/{project}")
def get_project(caller: Caller, project: ProjectName) -> ProjectDocument:
    return administration.get_project(caller, project)


@router.delete("/{project}", status_code=204)
def delete_project(caller: Caller, project: ProjectName) -> None:
    """Remove the project with its bugs, team, plans and models. This cannot be undone."""
    administration.delete_project(caller, project)
