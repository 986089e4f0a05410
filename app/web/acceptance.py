"""How recommendations were answered, week by week."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from app.schemas.plans import DailyAnswers

_WEEKS = 12


@dataclass(slots=True)
class Week:
    monday: date
    accepted: int = 0
    reassigned: int = 0
    declined: int = 0

    @property
    def answered(self) -> int:
        return self.accepted + self.reassigned + self.declined


def by_week(days: Iterable[DailyAnswers], today: date) -> list[Week]:
    """The recent weeks in which anything was answered, newest first."""
    weeks: dict[date, Week] = {}
    for day in days:
        monday = day.date - timedelta(days=day.date.weekday())
        if today - monday < timedelta(weeks=_WEEKS):
            week = weeks.setdefault(monday, Week(monday))
            week.accepted += day.accepted
            week.reassigned += day.reassigned
            week.declined += day.declined
    return [weeks[monday] for monday in sorted(weeks, reverse=True) if weeks[monday].answered]
