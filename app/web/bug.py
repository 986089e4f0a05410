"""One bug: its text and the reports like it, and what a triager decides about the bug itself."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

from fastapi import APIRouter, Query, Response

from app.limits import MAX_ID_LENGTH
from app.schemas.base import PRINTABLE, validated
from app.schemas.plans import SnoozeRequest
from app.schemas.similar import ComponentRequest, DuplicateRequest
from app.services.bugs import single_bugs
from app.services.plans import replanning, snoozing
from app.services.similar import judging, search
from app.web.answers import answered
from app.web.cookies import Flash
from app.web.forms import Form, local_address
from app.web.visitors import AsTriager, AsViewer, Posted, ProjectVisitor
from app.web.wording import short_day

router = APIRouter(prefix="/projects/{project}/bug")

_Id: TypeAlias = Annotated[
    str, Query(alias="id", min_length=1, max_length=MAX_ID_LENGTH, pattern=PRINTABLE)
]


@router.get("")
def bug_page(visitor: AsViewer, bug_id: _Id, past: bool = False, back: str = "") -> Response:
    """Today's panel shows parts of it. From another day's plan, it is only to be read."""
    context, name = visitor.context, visitor.name
    bug = single_bugs.get_bug(context, name, bug_id)
    return visitor.page(
        "bug.html",
        bug=bug,
        similar=search.similar_reports(context, name, bug_id, earlier=past),
        may_judge=bug.is_open and not past and visitor.may("triager"),
        back=local_address(back, visitor.url()),
    )


@router.post("/snooze")
def snooze(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    until = validated(SnoozeRequest, form.filled("until")).until
    return _decided(
        visitor,
        form,
        lambda: snoozing.snooze(visitor.context, visitor.name, bug_id, until),
        _undoable(visitor, bug_id, "wake", f"{bug_id} is snoozed until {short_day(until)}."),
    )


@router.post("/wake")
def wake(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    """The form says until when it slept, so that this can be undone too."""
    text, slept = f"{bug_id} is back in the plan.", form.filled("slept_until").values()
    flash = _undoable(visitor, bug_id, "snooze", text, until=min(slept)) if slept else Flash(text)
    return _decided(
        visitor, form, lambda: snoozing.wake(visitor.context, visitor.name, bug_id), flash
    )


@router.post("/duplicate")
def judge_duplicate(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    original = form.text("original") or None
    verdict = "confirmed" if original else "dismissed"
    request = validated(DuplicateRequest, {"verdict": verdict, "original": original})
    text = (
        f"{bug_id} has left the plan as a duplicate of {original}. Close it in the tracker."
        if original
        else f"{bug_id} is not a duplicate, and is planned like any other."
    )
    return _decided(
        visitor,
        form,
        lambda: judging.judge_duplicate(visitor.context, visitor.name, bug_id, request),
        _undoable(visitor, bug_id, "duplicate/undo", text),
    )


@router.post("/duplicate/undo")
def undo_duplicate(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    return _decided(
        visitor,
        form,
        lambda: judging.undo_duplicate(visitor.context, visitor.name, bug_id),
        Flash(f"Took back the verdict on {bug_id}."),
    )


@router.post("/component")
def accept_component(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    request = validated(ComponentRequest, {"component": form.text("component")})
    return _decided(
        visitor,
        form,
        lambda: judging.accept_component(visitor.context, visitor.name, bug_id, request),
        _undoable(visitor, bug_id, "component/undo", f"{bug_id} is in {request.component}."),
    )


@router.post("/component/undo")
def undo_component(visitor: AsTriager, bug_id: _Id, form: Posted) -> Response:
    return _decided(
        visitor,
        form,
        lambda: judging.undo_component(visitor.context, visitor.name, bug_id),
        Flash(f"{bug_id} has no component again."),
    )


def _decided(
    visitor: ProjectVisitor, form: Form, decide: Callable[[], object], flash: Flash
) -> Response:
    def decide_and_amend() -> Flash:
        decide()
        replanning.catch_up(visitor.context, visitor.name)
        return flash

    return answered(visitor, form, decide_and_amend)


def _undoable(visitor: ProjectVisitor, bug_id: str, path: str, text: str, **fields: str) -> Flash:
    return Flash(text, button="Undo", action=visitor.url(f"/bug/{path}", id=bug_id), fields=fields)
