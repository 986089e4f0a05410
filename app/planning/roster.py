"""Who can be given work, how much they carry, and what they hold."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from math import ceil

import numpy as np

from app.domain import Absence, Bug, Developer, Holding, Morning, StaleAssignment, Workload
from app.learning.fit import FitModel
from app.learning.fit.durations import FEW_FIXES, Durations, whole_days
from app.learning.fit.history import History, fixes_among
from app.learning.fit.slots import learned_slots
from app.learning.model import Model
from app.learning.people import People
from app.planning.policies.openings import NEVER, Schedule
from app.settings.project import ProjectSettings, day_numbers

NEWCOMER_FIXES = 5
"""With fewer recent fixes than this, someone whom the team added is still a newcomer."""

_MOST_UNTRAINED_FIXES = 5000
_GUESSED_STALE_DAYS = 30
_SOONEST_STALE_DAYS = 7
_STRENGTHS = 3


def workloads(
    morning: Morning, model: Model | None, settings: ProjectSettings
) -> tuple[Workload, ...]:
    return Roster(morning, model, settings).workloads


class Roster:
    """The active people on one morning, in the order of their logins. It reads no bug's text."""

    def __init__(self, morning: Morning, model: Model | None, settings: ProjectSettings) -> None:
        self.morning, self.settings = morning, settings
        self.people = People(settings.placeholders, morning.developers)
        self.fit = self._up_to_date(model.fit if model else None)
        history, today = self.fit.history, morning.date.toordinal()
        self._recent = history.select(history.within(settings.planning.roster_days, today))
        self._described = {developer.login: developer for developer in morning.developers}
        week = day_numbers(settings.working_days)
        everyone = (
            self._described.get(login) or Developer(login=login, working_days=week)
            for login in sorted({*self._recent.developers, *self._described})
        )
        self.developers = tuple(developer for developer in everyone if developer.active)
        self.logins = tuple(developer.login for developer in self.developers)
        self.position = {login: index for index, login in enumerate(self.logins)}
        self.durations = Durations(history, self.logins)
        fixes = Counter(self._recent.fixers)
        self.recent_fixes = np.array([fixes[login] for login in self.logins], np.int64)
        self.slots = self._slots(one_each=model is not None and model.policy != "adp-fit")
        self.elsewhere = list(map(self._taken_elsewhere, self.developers, self.slots))
        self.holdings: list[list[Holding]] = [[] for _ in self.logins]
        self.stale: list[StaleAssignment] = []
        self._sort_assigned_bugs()

    def is_newcomer(self, index: int) -> bool:
        return self.logins[index] in self._described and self.recent_fixes[index] < NEWCOMER_FIXES

    @cached_property
    def past_fixers(self) -> frozenset[str]:
        return frozenset(self.fit.history.developers)

    @cached_property
    def stale_days(self) -> int:
        if self.settings.planning.stale_days:
            return self.settings.planning.stale_days
        if len(self.fit.history) < FEW_FIXES:
            return _GUESSED_STALE_DAYS
        return max(_SOONEST_STALE_DAYS, ceil(self.durations.limit))

    @cached_property
    def component_fixes(self) -> dict[str, Counter[str]]:
        """Recent fixes by component, in lower case, and then by login."""
        fixes: dict[str, Counter[str]] = defaultdict(Counter)
        for login, components in zip(self._recent.fixers, self._recent.components, strict=True):
            for component in components:
                fixes[component.casefold()][login] += 1
        return dict(fixes)

    @cached_property
    def schedules(self) -> list[Schedule]:
        today = self.morning.date
        return [
            Schedule(
                slots,
                [(holding.expected_until - today).days + 1 for holding in holdings]
                + [whole_days(pace)] * elsewhere,
                whole_days(pace),
                partial(_next_working_day, developer, today),
            )
            for developer, slots, holdings, elsewhere, pace in zip(
                self.developers,
                self.slots,
                self.holdings,
                self.elsewhere,
                self.durations.by_developer.tolist(),
                strict=True,
            )
        ]

    @cached_property
    def workloads(self) -> tuple[Workload, ...]:
        components: dict[str, Counter[str]] = defaultdict(Counter)
        for login, names in zip(self._recent.fixers, self._recent.components, strict=True):
            components[login].update(names)
        return tuple(
            Workload(
                developer=login,
                slots=self.slots[index],
                holdings=tuple(self.holdings[index]),
                present=self.developers[index].works_on(self.morning.date),
                free_on=self.date_in(self.schedules[index].free_in),
                recent_fixes=int(self.recent_fixes[index]),
                strengths=tuple(name for name, _ in components[login].most_common(_STRENGTHS)),
                elsewhere=self.elsewhere[index],
            )
            for index, login in enumerate(self.logins)
        )

    @cached_property
    def interruptions(self) -> list[Absence | None]:
        """For each, the first absence that would begin in the middle of their next bug."""
        found = []
        for developer, schedule in zip(self.developers, self.schedules, strict=True):
            start = _after(self.morning.date, schedule.free_in)
            end = _after(start, schedule.pace)
            during = (away for away in developer.absences if start < away.start < end)
            found.append(min(during, key=lambda away: away.start, default=None))
        return found

    def date_in(self, days: int) -> date | None:
        return _after(self.morning.date, days) if days < NEVER else None

    def _up_to_date(self, trained: FitModel | None) -> FitModel:
        """The model with every fix up to now and none after, under today's logins."""
        today = self.morning.date.toordinal()
        fixes = fixes_among(self.morning.recent_fixes)[-_MOST_UNTRAINED_FIXES:]
        recent = History.of(fixes, self.settings.zone)
        # A fix made earlier today counts as soon as the plan is made again.
        recent = replace(recent, resolved=np.minimum(recent.resolved, today - 1))
        # Case may differ from the model's, and the first spelling that `People` sees is kept.
        for bug in self.morning.open_bugs:
            self.people.login(bug.assignee)
        recent = recent.renamed(self.people.login)
        if trained is None:
            return FitModel(recent)
        earlier = trained.history.select(trained.history.resolved < today)
        known = replace(trained, history=earlier).with_logins(self.people.login)
        return replace(known, history=known.history.followed_by(recent))

    def _slots(self, *, one_each: bool) -> list[int]:
        """The paper's policies learned their values with one bug at a time."""
        today, planning = self.morning.date.toordinal(), self.settings.planning
        age = self.fit.history.days_covered(planning.roster_days, today)
        learned = learned_slots(self.recent_fixes, age, self.durations.by_developer).tolist()
        slots = []
        for index, developer in enumerate(self.developers):
            least = planning.newcomer_slots if self.is_newcomer(index) else 1
            usual = 1 if one_each else max(learned[index], least)
            slots.append(usual if developer.slots is None else developer.slots)
        return slots

    def _taken_elsewhere(self, developer: Developer, slots: int) -> int:
        """Learned slots measure only their part in this project, so they keep half of those."""
        most = slots - slots // 2 if developer.slots is None else slots
        return min(self.morning.elsewhere.get(developer.login, 0), most)

    def _sort_assigned_bugs(self) -> None:
        """Each one either holds a slot or is listed for the triager."""
        today, paces = self.morning.date, self.durations.by_developer.tolist()
        for bug in self.morning.open_bugs:
            if (login := self.people.login(bug.assignee)) is None:
                continue
            since = min(self.settings.day_of(bug.assigned_at or bug.created_at), today)
            held, index = (today - since).days, self.position.get(login)
            promised = self.morning.expected_days.get(bug.id, 0)
            limit = max(self.stale_days, promised)
            if index is None and (login in self._described or login in self.past_fixers):
                self.stale.append(_stale(bug, login, held, left=True))
            elif held > limit:
                self.stale.append(_stale(bug, login, held, left=False))
            elif index is not None:
                expected = promised or whole_days(paces[index])
                # Fixing times have a long tail: the later a bug is, the longer it has to go.
                last = expected - 1 if held < expected else held + held // 2
                until = _after(since, min(last, limit))
                self.holdings[index].append(
                    Holding(bug_id=bug.id, since=since, expected_until=until)
                )
        self.stale.sort(key=lambda stale: (stale.days_held, stale.bug_id))
        for holdings in self.holdings:
            holdings.sort(key=lambda holding: (holding.expected_until, holding.bug_id))


def _stale(bug: Bug, login: str, held: int, *, left: bool) -> StaleAssignment:
    return StaleAssignment(
        bug_id=bug.id, developer=login, days_held=held, cause="left" if left else "overdue"
    )


def _next_working_day(developer: Developer, today: date, first: int) -> int:
    days = range(first, NEVER)
    return next((day for day in days if developer.works_on(_after(today, day))), NEVER)


def _after(day: date, days: int) -> date:
    return day + timedelta(days=min(days, (date.max - day).days))
