from typing import Annotated

from fastapi import APIRouter, Query

from app.api.dependencies import BugId, Caller, Filter, ProjectName, Window
from app.schemas.base import Page
from app.schemas.bugs import BugChange, BugDocument
from app.services.bugs import single_bugs

router = APIRouter(prefix="/projects/{project}/bugs", tags=["Bugs"])


@router.get("")
def list_bugs(
    caller: Caller,
    project: ProjectName,
    window: Window,
    is_open: Annotated[bool | None, Query(alias="open")] = None,
    assignee: Filter = None,
) -> Page[BugDocument]:
    """Newest first."""
    return single_bugs.list_bugs(
        caller,
        project,
        is_open=is_open,
        assignee=assignee,
        limit=window.limit,
        offset=window.offset,
    )


@router.put("/{bug_id:path}")
def put_bug(caller: Caller, project: ProjectName, bug_id: BugId, change: BugChange) -> BugDocument:
    """Add the bug, or change the fields that the body names. Closing it frees its developer."""
    return single_bugs.put_bug(caller, project, bug_id, change)


@router.get("/{bug_id:path}")
def get_bug(caller: Caller, project: ProjectName, bug_id: BugId) -> BugDocument:
    return single_bugs.get_bug(caller, project, bug_id)


@router.delete("/{bug_id:path}", status_code=204)
def delete_bug(caller: Caller, project: ProjectName, bug_id: BugId) -> None:
    single_bugs.delete_bug(caller, project, bug_id)
