"""The team's timeline, and adding to the team."""

from collections import defaultdict
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from app.limits import MAX_CALENDAR_BYTES, MAX_REQUEST_BYTES
from app.planning.explain.wording import counted, listed
from app.schemas.base import LARGEST_ID, Name, Request, validated
from app.schemas.developers import DeveloperChange, DeveloperDocument
from app.services.plans import daily_plan, replanning
from app.services.projects import overview
from app.services.team import absences, developers
from app.web import timeline
from app.web.cookies import Flash
from app.web.forms import Form
from app.web.visitors import (
    AsDeveloper,
    AsTriager,
    AsViewer,
    Posted,
    ProjectVisitor,
    if_any,
    posted,
)

router = APIRouter(prefix="/projects/{project}/team")


class Person(Request):
    login: Name


def everyone(visitor: ProjectVisitor) -> list[DeveloperDocument]:
    return developers.list_developers(visitor.context, visitor.name, LARGEST_ID, 0).items


@router.get("")
def team_page(visitor: AsViewer) -> Response:
    people, today = everyone(visitor), visitor.project.today
    roster = [(person, person.workload) for person in people if person.workload]
    held = [holding.bug_id for _, load in roster for holding in load.holdings]
    headlines = overview.read_headlines(visitor.context, visitor.name, held)
    titles = {bug_id: headline.title for bug_id, headline in headlines.items()}
    plan = if_any(daily_plan.get_plan, visitor.context, visitor.name)
    offers = defaultdict(list)
    for each in plan.recommendations if plan else ():
        if each.status == "pending":
            offers[each.developer].append(each)
    lanes = [
        timeline.lane_of(
            person, load, titles, offers[person.login], today, visitor.project.settings
        )
        for person, load in roster
    ]
    return visitor.page(
        "team.html",
        days=timeline.days_from(today),
        lanes=lanes,
        inactive=[person for person in people if not person.workload],
    )


@router.post("")
def add_developer(visitor: AsTriager, form: Posted) -> Response:
    login = validated(Person, {"login": form.text("login")}).login
    person = developers.put_developer(visitor.context, visitor.name, login, DeveloperChange())
    replanning.catch_up(visitor.context, visitor.name)
    address = visitor.url("/developer", login=person.login)
    return visitor.redirect(address, f"{person.login} is on the team.")


@router.post("/calendar")
def import_calendar(
    visitor: AsDeveloper,
    form: Annotated[Form, Depends(posted(MAX_CALENDAR_BYTES + MAX_REQUEST_BYTES))],
) -> Response:
    calendar, login = form.file("file").file.read(), form.text("login") or None
    report = absences.import_calendar(
        visitor.context,
        visitor.name,
        calendar,
        login,
        remove_missing=bool(form.text("remove_missing")),
    )
    replanning.catch_up(visitor.context, visitor.name)
    sentences = [f"Added {counted(report.added, 'absence')}."]
    if report.removed:
        sentences.append(f"Cancelled or moved, and so removed: {report.removed:,}.")
    if report.unchanged:
        sentences.append(f"Already known: {report.unchanged:,}.")
    if report.unmatched:
        sentences.append(f"These events were given to nobody: {listed(report.unmatched)}.")
    flash = Flash(" ".join(sentences + report.notes), "bad" if report.unmatched else "good")
    return visitor.redirect(form.back(visitor.url("/team")), flash)
