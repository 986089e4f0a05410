import datetime as dt
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from app.domain import Action, WaitCause
from app.limits import MAX_DESCRIPTION_LENGTH, MAX_LIST_LENGTH, MAX_NAME_LENGTH, MAX_TITLE_LENGTH
from app.schemas.base import LARGEST_ID, Day, Document, Name, Request, example

Status: TypeAlias = Literal["pending", "accepted", "declined", "reassigned", "obsolete"]
Group: TypeAlias = Literal["assign", "blocked", "no_candidate"] | WaitCause

CONFIDENT_FIT = 0.5
"""From here on, the person named is likelier than everyone else together."""


class CandidateDocument(Document):
    developer: str
    expected_days: int
    fit: float | None = None
    """The chance that this is the person who would fix the bug."""
    free_on: dt.date | None = None
    reason: str = ""


class AboutBug(Document):
    bug_id: str
    title: str = ""
    url: str = ""
    component: str = ""
    severity: str = ""
    priority: str = ""
    restricted: bool = False
    """If so, only triagers and admins get its title and its reason."""


class RecommendationDocument(AboutBug):
    id: int | None
    """Null in a preview, which cannot be answered."""
    action: Action
    developer: str | None
    expected_days: int | None
    expected_range: tuple[int, int] | None = None
    due_in: int
    urgent: bool = False
    fit: float | None = None
    fix_chance: float | None = None
    """The chance that the report ends in a fix. It says nothing of any person."""
    reason: str
    cause: WaitCause | None = None
    """Why it waits. Null for any other action."""
    waiting_for: str | None = None
    until: dt.date | None = None
    blocked_by: list[str] = []
    duplicate_of: str | None = None
    """The earlier report, for the cause `possible_duplicate`."""
    similar_bugs: list[str] = []
    alternatives: list[CandidateDocument] = []
    evidence: dict[str, Any] = {}
    """The numbers that made the decision. Its keys depend on the policy, and may change."""
    status: Status = "pending"
    """`obsolete` means that the bug was closed or assigned elsewhere before anyone answered."""
    assigned_to: str | None = None
    answered_at: dt.datetime | None = None
    answered_by: str | None = None

    @property
    def group(self) -> Group:
        """Its action, or why it waits. A wait that was stored without a cause is for a person."""
        return (self.cause or "better_person") if self.action == "wait" else self.action

    def is_confident(self, min_fit: float = CONFIDENT_FIT) -> bool:
        return self.action == "assign" and (self.fit or 0) >= min_fit


class StaleDocument(AboutBug):
    developer: str
    days_held: int
    cause: Literal["overdue", "left"]


class PlanDocument(Document):
    model_config = example(
        {
            "project": "editor",
            "date": "2026-03-02",
            "policy": "adp-fit",
            "model_version": 3,
            "preview": False,
            "made_at": "2026-03-02T07:00:02Z",
            "notices": [],
            "recommendations": [],
            "answered": [],
            "backlog": 214,
            "stale": [],
        }
    )

    project: str
    date: dt.date
    policy: str
    model_version: int | None
    preview: bool
    """Worked out on request, and not stored."""
    made_at: dt.datetime
    notices: list[str]
    """What the triager should know about this plan, such as why it is empty."""
    recommendations: list[RecommendationDocument]
    """Most urgent first. No bug appears twice."""
    answered: list[RecommendationDocument]
    """Those answered before the plan was last made again."""
    backlog: int
    """How many old open bugs were left out."""
    stale: list[StaleDocument]
    """Assigned bugs that are long overdue, or held by someone who left."""


class PlanSummary(Document):
    date: dt.date
    policy: str
    model_version: int | None
    made_at: dt.datetime


class AcceptRequest(Request):
    model_config = example({}, {"developer": "dev007"})

    developer: Name | None = None
    """Give the bug to this person instead."""
    force: bool = False
    """Assign it even though they are full or away."""


class AcceptManyRequest(Request):
    model_config = example({"ids": [17, 18]}, {"min_fit": CONFIDENT_FIT})

    ids: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = Field(default=[], max_length=1000)
    min_fit: float | None = Field(default=None, ge=0, le=1)
    """Instead of `ids`: every unanswered assignment of today's plan with at least this fit."""

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if ("ids" in self.model_fields_set) == (self.min_fit is not None):
            raise ValueError("send either `ids` or `min_fit`")
        return self


class Refusal(Document):
    id: int
    message: str


class AcceptManyReport(Document):
    accepted: list[RecommendationDocument]
    refused: list[Refusal]


class SnoozeRequest(Request):
    model_config = example({"until": "2036-03-16"})
    read_only = frozenset({"bug_id"})

    until: Day
    """The day on which it is planned again."""


class SnoozeDocument(Document):
    bug_id: str
    until: dt.date


class AnswerCounts(Document):
    """What became of the recommendations that named a developer."""

    offered: int = 0
    accepted: int = 0
    declined: int = 0
    reassigned: int = 0
    acceptance_rate: float | None = None
    """The share of the answered ones, or null if none was answered."""
    decline_rate: float | None = None


class DailyAnswers(AnswerCounts):
    date: dt.date
    model_version: int | None


class SuggestionRequest(Request):
    model_config = example({"title": "Editor freezes on save", "component": "Editor"})

    title: str = Field(min_length=1, max_length=MAX_TITLE_LENGTH)
    description: str = Field(default="", max_length=MAX_DESCRIPTION_LENGTH)
    component: str = Field(default="", max_length=MAX_TITLE_LENGTH)
    """Several are joined by `;`."""
    labels: list[Name] = Field(default=[], max_length=MAX_LIST_LENGTH)
    """For the rules that go by label."""
    reporter: Annotated[str, Field(max_length=MAX_NAME_LENGTH)] | None = None
    limit: int = Field(default=5, ge=1, le=100)


class SuggestionsDocument(Document):
    project: str
    model_version: int | None
    suggestions: list[CandidateDocument]
    """Best first."""
    notices: list[str]
