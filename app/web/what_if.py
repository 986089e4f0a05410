"""Trying an absence or a number of slots on today's plan before saving it."""

from fastapi import APIRouter, Response

from app.api.dependencies import Filter
from app.domain import Absence
from app.errors import InvalidInputError, NotFoundError
from app.schemas.base import validated
from app.schemas.developers import AbsenceRequest, DeveloperChange
from app.services.plans import replanning, what_if
from app.services.plans.what_if import Scenario
from app.services.team import absences, developers
from app.web.developer import absence_of
from app.web.team import Person, everyone
from app.web.visitors import AsDeveloper, AsViewer, Posted

router = APIRouter(prefix="/projects/{project}/what-if")

_LEARNED = "learned"


@router.get("")
def what_if_page(
    visitor: AsViewer,
    login: Filter = None,
    start: Filter = None,
    end: Filter = None,
    slots: Filter = None,
) -> Response:
    """A mistake is shown beside the form, which keeps what was typed."""
    scenario = comparison = failure = None
    if login and (start or end or slots):
        try:
            scenario = _scenario(login, start, end, slots)
            comparison = what_if.compare(visitor.context, visitor.name, scenario)
        except (InvalidInputError, NotFoundError) as error:
            failure = str(error)
    return visitor.page(
        "what_if.html",
        422 if failure else 200,
        people=[person for person in everyone(visitor) if person.workload],
        asked={"login": login or visitor.project.own_login, "start": start, "end": end},
        slots=slots,
        scenario=scenario,
        comparison=comparison,
        failure=failure,
    )


@router.post("/try")
def try_from_a_form(visitor: AsViewer, form: Posted) -> Response:
    """For the forms of a person's page, whose own buttons save."""
    fields = form.filled("login", "start", "end")
    if "slots" in form.data:
        fields["slots"] = form.text("slots") or _LEARNED
    return visitor.redirect(visitor.url("/what-if", **fields))


@router.post("")
def save_scenario(visitor: AsDeveloper, form: Posted) -> Response:
    context, name = visitor.context, visitor.name
    scenario = _scenario(*map(form.text, ("login", "start", "end", "slots")))
    # Slots need the higher role, so a refusal comes before anything is saved.
    if scenario.changes_slots:
        change = DeveloperChange(slots=scenario.slots)
        developers.put_developer(context, name, scenario.account, change)
    if away := scenario.absence:
        days = AbsenceRequest(start=away.start, end=away.end)
        absences.add_absence(context, name, scenario.account, days)
    replanning.catch_up(context, name)
    return visitor.redirect(visitor.url(), f"Saved the change for {scenario.account}.")


def _scenario(login: str, start: str | None, end: str | None, slots: str | None) -> Scenario:
    days = absence_of(start or end, end) if start or end else None
    number = None if slots in ("", _LEARNED) else slots
    return Scenario(
        validated(Person, {"login": login}).login,
        absence=Absence(days.start, days.end) if days else None,
        changes_slots=bool(slots),
        slots=validated(DeveloperChange, {"slots": number}).slots,
    )
