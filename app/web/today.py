"""The plan of a day."""

from datetime import date, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from app.api.dependencies import Filter
from app.schemas.base import LARGEST_ID
from app.schemas.plans import CONFIDENT_FIT, PlanDocument
from app.services.plans import daily_plan
from app.services.plans.duplicates import unclosed_duplicates
from app.services.projects import overview
from app.web.forms import OptionalDay
from app.web.plan_csv import plan_as_csv
from app.web.plan_layout import Filters, Only, PlanLayout
from app.web.rendering import download
from app.web.visitors import AsTriager, AsViewer, Posted, ProjectVisitor, if_any

router = APIRouter(prefix="/projects/{project}")

_LONG_AGO = timedelta(days=30)
_MOST_DUPLICATES = 20


def _filters(component: Filter = None, person: Filter = None) -> Filters:
    return Filters(component or "", person or "")


@router.get("")
def today_page(
    visitor: AsViewer,
    filters: Annotated[Filters, Depends(_filters)],
    date: OptionalDay = None,
    preview: bool = False,
    only: Only | None = None,
    page: Annotated[int, Query(ge=1, le=LARGEST_ID)] = 1,
) -> Response:
    today = visitor.project.today
    day = date or today
    plan = _plan_of(visitor, day, preview=preview) if visitor.project.has_bugs else None
    view = {
        "date": None if day == today else day,
        "preview": "true" if preview else None,
        "component": filters.component,
        "person": filters.person,
    }
    is_empty = plan and not plan.recommendations and not plan.answered
    last_day = overview.last_day_of_history(visitor.context, visitor.name) if is_empty else None
    is_live = bool(plan and not plan.preview and day == today)
    shows_duplicates = is_live and visitor.may("triager") and not (filters or only)
    return visitor.page(
        "today.html",
        last_day=last_day if last_day and day - last_day > _LONG_AGO else None,
        day=day,
        before=day - timedelta(days=1),
        after=day + timedelta(days=1),
        plan=plan,
        layout=plan and PlanLayout(plan, filters, only, page),
        is_live=is_live,
        duplicates=unclosed_duplicates(visitor.context, visitor.name, _MOST_DUPLICATES)
        if shows_duplicates
        else [],
        confident_fit=CONFIDENT_FIT,
        filters=filters,
        only=only,
        view=view,
    )


@router.get("/plan.csv")
def download_plan(
    visitor: AsViewer, filters: Annotated[Filters, Depends(_filters)], date: OptionalDay = None
) -> Response:
    day = date or visitor.project.today
    plan = _plan_of(visitor, day, preview=True)
    assert plan
    content = plan_as_csv(day, PlanLayout(plan, filters).recommendations)
    return download(content, "text/csv", f"{visitor.name}-{day}.csv")


@router.post("/plan")
def make_plan(visitor: AsTriager, form: Posted) -> Response:
    daily_plan.make_plan(visitor.context, visitor.name)
    return visitor.redirect(form.back(visitor.url()), "The plan is up to date.")


def _plan_of(visitor: ProjectVisitor, day: date, *, preview: bool) -> PlanDocument | None:
    """The stored plan, or else a preview. Today's is previewed only on request."""
    plan = if_any(daily_plan.get_plan, visitor.context, visitor.name, day)
    if plan is None and (preview or day != visitor.project.today):
        return daily_plan.preview_plan(visitor.context, visitor.name, day)
    return plan
