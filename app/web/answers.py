"""Answering recommendations. Each answer leads back to the page that it was given on."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from fastapi import APIRouter, Response

from app.api.dependencies import Number
from app.errors import ConflictError, NotFoundError
from app.planning.explain.wording import counted, on_day
from app.schemas.base import validated
from app.schemas.plans import AcceptManyRequest, AcceptRequest, PlanDocument
from app.services.plans import candidates, feedback, replanning
from app.web.cookies import Flash
from app.web.forms import Form, local_address
from app.web.visitors import AsDeveloper, AsTriager, Posted, ProjectVisitor

router = APIRouter(prefix="/projects/{project}/recommendations")

_AT_ONCE = 1000


@router.post("/accept")
def accept_all(visitor: AsTriager, form: Posted) -> Response:
    """Only the recommendations that the triager saw, even if the plan has moved on."""
    accepted, refusals = [], []
    for ids in _batches(form):
        report = feedback.accept_many(visitor.context, visitor.name, ids)
        accepted += [str(each.id) for each in report.accepted]
        refusals += [refusal.message for refusal in report.refused]
    flash = _tally(f"Assigned {counted(len(accepted), 'bug')}.", refusals)
    if accepted:
        action = visitor.url("/recommendations/undo")
        flash = replace(flash, button="Undo", action=action, fields={"ids": " ".join(accepted)})
    return visitor.redirect(form.back(visitor.url()), flash)


@router.post("/undo")
def undo_all(visitor: AsTriager, form: Posted) -> Response:
    ids = list(dict.fromkeys(each for batch in _batches(form) for each in batch))
    refusals = feedback.undo_many(visitor.context, visitor.name, ids)
    replanning.catch_up(visitor.context, visitor.name)
    text = f"Took back {counted(len(ids) - len(refusals), 'answer')}."
    return visitor.redirect(form.back(visitor.url()), _tally(text, refusals))


@router.get("/{number}")
def choose_page(visitor: AsTriager, number: Number, back: str = "") -> Response:
    recommendation, choices = candidates.list_choices(visitor.context, visitor.name, number)
    return visitor.page(
        "choose.html", each=recommendation, choices=choices, back=local_address(back, visitor.url())
    )


@router.post("/{number}/accept")
def accept(visitor: AsDeveloper, number: Number, form: Posted) -> Response:
    fields = form.filled("developer", "force")
    request = validated(AcceptRequest, fields)

    def assign() -> Flash:
        try:
            answer = feedback.accept(visitor.context, visitor.name, number, request)
        except feedback.NoRoomError as error:
            if not visitor.may("triager"):
                raise
            action = visitor.url(f"/recommendations/{number}/accept")
            return Flash(error.message, "bad", "Assign anyway", action, fields | {"force": "true"})
        if answer.status == "reassigned":
            # That may have taken a slot that the plan had given to another bug.
            replanning.plan_again(visitor.context, visitor.name)
        return _undoable(visitor, number, f"{answer.bug_id} is now with {answer.assigned_to}.")

    return answered(visitor, form, assign)


@router.post("/{number}/decline")
def decline(visitor: AsDeveloper, number: Number, form: Posted) -> Response:
    def offer_to_another() -> Flash:
        answer = feedback.decline(visitor.context, visitor.name, number)
        plan = replanning.plan_again(visitor.context, visitor.name)
        declined = f"Declined for {answer.developer or answer.waiting_for}."
        return _undoable(visitor, number, f"{declined} {_prospect(plan, answer.bug_id)}")

    return answered(visitor, form, offer_to_another)


@router.post("/{number}/undo")
def undo(visitor: AsDeveloper, number: Number, form: Posted) -> Response:
    def take_back() -> Flash:
        answer = feedback.undo(visitor.context, visitor.name, number)
        replanning.catch_up(visitor.context, visitor.name)
        return Flash(f"Took back the answer for {answer.bug_id}.")

    return answered(visitor, form, take_back)


def answered(visitor: ProjectVisitor, form: Form, answer: Callable[[], Flash]) -> Response:
    """If someone else got there first, the triager sees why, on the plan as it now stands."""
    try:
        flash = answer()
    except ConflictError as error:
        flash = Flash(str(error) if visitor.may("triager") else error.message, "bad")
    except NotFoundError:
        flash = Flash("The plan had changed, so nothing was done. This is the new one.", "bad")
    return visitor.redirect(form.back(visitor.url()), flash)


def _batches(form: Form) -> Iterator[list[int]]:
    ids = form.text("ids").split()
    for start in range(0, len(ids), _AT_ONCE):
        yield validated(AcceptManyRequest, {"ids": ids[start : start + _AT_ONCE]}).ids


def _tally(text: str, refusals: list[str]) -> Flash:
    if not refusals:
        return Flash(text)
    return Flash(
        f"{text} {len(refusals):,} could not be: {' '.join(dict.fromkeys(refusals))}", "bad"
    )


def _undoable(visitor: ProjectVisitor, number: int, text: str) -> Flash:
    return Flash(text, button="Undo", action=visitor.url(f"/recommendations/{number}/undo"))


def _prospect(plan: PlanDocument, bug_id: str) -> str:
    each = next((each for each in plan.recommendations if each.bug_id == bug_id), None)
    if each is None:
        return f"{bug_id} has left the plan."
    if each.developer:
        return f"{bug_id} is now offered to {each.developer}."
    if each.waiting_for:
        until = f", who is free {on_day(each.until, plan.date)}" if each.until else ""
        return f"{bug_id} now waits for {each.waiting_for}{until}."
    return f"Nobody else can take {bug_id} today."
