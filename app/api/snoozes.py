from fastapi import APIRouter

from app.api.dependencies import BugId, Caller, ProjectName
from app.schemas.plans import SnoozeDocument, SnoozeRequest
from app.services.plans import snoozing

router = APIRouter(prefix="/projects/{project}/bugs/{bug_id:path}/snooze", tags=["Bugs"])


@router.put("")
def snooze(
    caller: Caller, project: ProjectName, bug_id: BugId, request: SnoozeRequest
) -> SnoozeDocument:
    """Let the bug wait, without a slot, until that day. 409 if it is closed or assigned."""
    return snoozing.snooze(caller, project, bug_id, request.until)


@router.delete("", status_code=204)
def wake(caller: Caller, project: ProjectName, bug_id: BugId) -> None:
    """Bring it back now."""
    snoozing.wake(caller, project, bug_id)
