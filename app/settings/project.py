from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from functools import cache
from typing import Annotated, Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, StringConstraints, field_validator

from app.domain import PolicyName
from app.settings.mapping import MappingSettings
from app.settings.planning import PlanningSettings
from app.settings.section import Section
from app.settings.topics import TopicSettings
from app.settings.training import TrainingSettings

Weekday: TypeAlias = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_Pattern: TypeAlias = Annotated[str, StringConstraints(min_length=1, max_length=200)]
_time_zones = cache(available_timezones)


def day_numbers(week: Iterable[str]) -> frozenset[int]:
    """As `date.weekday` counts them."""
    return frozenset(map(WEEKDAYS.index, week))


class ProjectSettings(Section):
    """Everything that a team can set for a project."""

    timezone: str = "UTC"
    """The IANA time zone in which "today" is counted."""
    plan_hour: int = Field(default=7, ge=0, le=23)
    """The local hour at which the daily plan is made."""
    policy: PolicyName = "adp-fit"
    """The policy that training uses unless told otherwise."""
    retrain_days: int = Field(default=7, ge=0, le=3650)
    """Days between scheduled retrainings. 0 turns them off."""
    working_days: tuple[Weekday, ...] = Field(default=WEEKDAYS, min_length=1, max_length=7)
    """The week of everyone who has no working days of their own."""
    placeholders: tuple[_Pattern, ...] = Field(
        default=(
            "nobody",
            "nobody@*",
            "*inbox*",
            "*triaged*",
            "unassigned*",
            "*.bugs",
            "*[bot]",
            "*-bot",
            "*_bot",
            "*-bot@*",
            "bot",
            "bot@*",
            "jirabot",
            "bugbot*",
            "dependabot*",
            "ghost",
            "copilot",
            "copilot-swe-agent",
            "gitlabduo",
            "project_*_bot_*",
            "group_*_bot_*",
        ),
        max_length=500,
    )
    """Accounts that mean "unassigned". `*` stands for any text, and case is ignored."""
    planning: PlanningSettings = PlanningSettings()
    topics: TopicSettings = TopicSettings()
    training: TrainingSettings = TrainingSettings()
    mapping: MappingSettings = MappingSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in _time_zones():
            raise ValueError(f"{name!r} is not an IANA time zone, such as 'Europe/Paris'")
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def start_of(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone).astimezone(UTC)
