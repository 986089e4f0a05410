"""One person's page. The login goes in the query, since it may hold a slash or be `..`."""

from typing import Annotated, Any, TypeAlias

from fastapi import APIRouter, Query, Response

from app.api.dependencies import Number
from app.schemas.base import Name, validated
from app.schemas.developers import AbsenceRequest, DeveloperChange, MergeRequest
from app.services.bugs import single_bugs
from app.services.models import versions
from app.services.plans import daily_plan, replanning
from app.services.projects import overview
from app.services.team import absences, developers
from app.web.plan_layout import Filters, PlanLayout
from app.web.visitors import AsDeveloper, AsTriager, AsViewer, Posted, ProjectVisitor, if_any
from app.web.wording import span

router = APIRouter(prefix="/projects/{project}/developer")

_Login: TypeAlias = Annotated[Name, Query()]

_TOPICS_SHOWN = 3
_CLOSED_SHOWN = 5


@router.get("")
def developer_page(visitor: AsViewer, login: _Login) -> Response:
    context, name = visitor.context, visitor.name
    person = developers.get_developer(context, name, login)
    held = [holding.bug_id for holding in person.workload.holdings] if person.workload else []
    plan = if_any(daily_plan.get_plan, context, name)
    model = if_any(versions.get_version, context, name, None)
    closed = single_bugs.list_bugs(
        context, name, is_open=False, assignee=login, limit=_CLOSED_SHOWN, offset=0
    )
    return visitor.page(
        "developer.html",
        who=person,
        headlines=overview.read_headlines(context, name, held),
        layout=plan and PlanLayout(plan, Filters(person=person.login)),
        topics=_topics(model.report, [person.login, *person.aliases]) if model else [],
        closed=closed,
    )


@router.post("")
def save_profile(visitor: AsTriager, login: _Login, form: Posted) -> Response:
    week = form.texts("working_days")
    values = {
        "active": bool(form.text("active")),
        # Someone who keeps the project's week goes on following it when it changes.
        "working_days": None if set(week) == set(visitor.project.settings.working_days) else week,
        "components": form.lines("components"),
        "aliases": form.lines("aliases"),
    }
    developers.put_developer(
        visitor.context, visitor.name, login, validated(DeveloperChange, values)
    )
    return _saved(visitor, login, "Saved.")


@router.post("/slots")
def save_slots(visitor: AsTriager, login: _Login, form: Posted) -> Response:
    change = validated(DeveloperChange, {"slots": form.text("slots") or None})
    developers.put_developer(visitor.context, visitor.name, login, change)
    return _saved(visitor, login, "Saved.")


@router.post("/absences")
def add_absence(visitor: AsDeveloper, login: _Login, form: Posted) -> Response:
    days = absence_of(form.text("start"), form.text("end"))
    absences.add_absence(visitor.context, visitor.name, login, days)
    return _saved(visitor, login, f"{login} is away {span(days.start, days.end)}.")


@router.post("/absences/{number}/delete")
def delete_absence(visitor: AsDeveloper, login: _Login, number: Number, form: Posted) -> Response:
    absences.delete_absence(visitor.context, visitor.name, login, number)
    return _saved(visitor, login, "The absence is removed.")


@router.post("/merge")
def merge_accounts(visitor: AsTriager, login: _Login, form: Posted) -> Response:
    other = validated(MergeRequest, {"account": form.text("account")}).account
    developers.merge_accounts(visitor.context, visitor.name, login, other)
    return _saved(visitor, login, f"{other} now counts as {login}.")


def absence_of(start: object, end: object) -> AbsenceRequest:
    """With no last day, it is one day long."""
    return validated(AbsenceRequest, {"start": start, "end": end or start})


def _saved(visitor: ProjectVisitor, login: str, message: str) -> Response:
    replanning.catch_up(visitor.context, visitor.name)
    return visitor.redirect(visitor.url("/developer", login=login), message)


def _topics(report: dict[str, Any], accounts: list[str]) -> list[dict[str, Any]]:
    """Those in which they fixed most."""
    table, own = report["fixing_times"], {account.casefold() for account in accounts}
    rows = [
        fixes
        for login, fixes in zip(table["developers"], table["fixes"], strict=True)
        if login.casefold() in own
    ]
    topics = [
        {"words": topic["words"], "fixes": sum(row[number] for row in rows)}
        for number, topic in enumerate(report["topics"])
    ]
    topics.sort(key=lambda topic: -topic["fixes"])
    return [topic for topic in topics[:_TOPICS_SHOWN] if topic["fixes"] and topic["words"]]
