from fastapi import APIRouter

from app.api.dependencies import Caller, Number, ProjectName, Window
from app.schemas.base import Day, Page
from app.schemas.plans import (
    AcceptManyReport,
    AcceptManyRequest,
    AcceptRequest,
    DailyAnswers,
    PlanDocument,
    PlanSummary,
    RecommendationDocument,
    SuggestionRequest,
    SuggestionsDocument,
)
from app.services.plans import answer_counts, daily_plan, feedback, suggestions

router = APIRouter(prefix="/projects/{project}", tags=["Plans"])


@router.get("/recommendations")
def get_plan(
    caller: Caller, project: ProjectName, date: Day | None = None, preview: bool = False
) -> PlanDocument:
    """The stored plan of a day, today by default. `preview` works one out without storing it."""
    read = daily_plan.preview_plan if preview else daily_plan.get_current_plan
    return read(caller, project, date)


@router.post("/recommendations")
def plan_again(caller: Caller, project: ProjectName) -> PlanDocument:
    """Plan today now. Answers stay, and an unchanged recommendation keeps its id."""
    return daily_plan.make_plan(caller, project)


@router.post("/recommendations/accept")
def accept_many(
    caller: Caller, project: ProjectName, request: AcceptManyRequest
) -> AcceptManyReport:
    """Accept each that can be accepted, and say why the others could not."""
    return feedback.accept_many(caller, project, request.ids)


@router.post("/recommendations/{recommendation_id}/accept")
def accept(
    caller: Caller,
    project: ProjectName,
    recommendation_id: Number,
    request: AcceptRequest | None = None,
) -> RecommendationDocument:
    """Assign the bug. 409 if it is closed or taken, or if the developer is full or away."""
    return feedback.accept(caller, project, recommendation_id, request)


@router.post("/recommendations/{recommendation_id}/decline")
def decline(
    caller: Caller, project: ProjectName, recommendation_id: Number
) -> RecommendationDocument:
    """Never offer this bug to this developer again. The next plan finds someone else."""
    return feedback.decline(caller, project, recommendation_id)


@router.post("/recommendations/{recommendation_id}/undo")
def undo(caller: Caller, project: ProjectName, recommendation_id: Number) -> RecommendationDocument:
    """Take an answer back."""
    return feedback.undo(caller, project, recommendation_id)


@router.get("/plans")
def list_plans(caller: Caller, project: ProjectName, window: Window) -> Page[PlanSummary]:
    """The days that have a stored plan, newest first."""
    return daily_plan.list_plans(caller, project, window.limit, window.offset)


@router.get("/answers")
def list_answers(caller: Caller, project: ProjectName, window: Window) -> Page[DailyAnswers]:
    """Acceptance and decline rates by day and model version, newest first."""
    return answer_counts.list_daily(caller, project, window.limit, window.offset)


@router.post("/suggestions")
def suggest(
    caller: Caller, project: ProjectName, request: SuggestionRequest
) -> SuggestionsDocument:
    """Rank people for one bug now. Nothing is stored."""
    return suggestions.suggest_people(caller, project, request)
