"""A past period as the live protocol replays it, with all that is the same for every policy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from app.domain import Bug, Progress
from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.errors import NotEnoughHistoryError
from app.learning.fit.durations import FEW_FIXES, Durations
from app.learning.fit.history import History, fixes_among
from app.learning.fit.learner import MOST_FIXES, learn_from
from app.learning.fit.ranking import fit_of
from app.learning.fit.signals import Evidence
from app.learning.fit.tokens import traits_of
from app.settings.project import ProjectSettings

_RECENT_FIXER_HALF_LIFE = 120


@dataclass(frozen=True, slots=True, eq=False)
class Month:
    """What the model that was trained on its first day says. Arrays are by developer."""

    first: int
    typical_days: float
    paces: FloatArray
    prices: FloatArray
    slot_prices: FloatArray


class World:
    """Matrices are [bug, developer], with bugs in report order. Days are ordinals.

    A bug is judged on the morning of its report, by that month's model and the fixes before that
    day. Those are the real fixes: what a policy recommends does not change the history.
    """

    def __init__(
        self,
        bugs: Sequence[Bug],
        start: date,
        end: date,
        settings: ProjectSettings,
        seed: int,
        progress: Progress,
    ) -> None:
        self.settings, self.start, self.seed = settings, start.toordinal(), seed
        first, last = settings.start_of(start), settings.start_of(end)
        arrivals = [b for b in bugs if b.is_fixed and b.assignee and first <= b.created_at < last]
        self.bugs = sorted(arrivals, key=lambda bug: (bug.created_at, bug.id))
        fixes = fixes_among(known for bug in bugs if (known := bug.as_of(last)))
        self.history = history = History.of(fixes, settings.zone)
        _require_history(history, len(arrivals), start, end, settings.planning.roster_days)
        lately = history.select(history.resolved >= self.start - settings.planning.roster_days)
        self.logins = lately.developers
        self._fixed_by = history.positions(self.logins)
        self.reported = np.array([settings.day_of(b.created_at).toordinal() for b in self.bugs])
        position = {login: index for index, login in enumerate(self.logins)}
        self.fixers = np.array([position.get(bug.assignee or "", -1) for bug in self.bugs])
        shape = len(self.bugs), len(self.logins)
        self.fit, self.days = np.zeros(shape), np.zeros(shape)
        self.months: list[Month] = []
        months = list(_months(start, min(end, date.fromordinal(self.reported[-1] + 1))))
        for number, (opening, closing) in enumerate(months):
            progress("Training each month's model", number / len(months))
            self._train(opening, closing)

    def month_of(self, day: int) -> Month:
        return next(month for month in reversed(self.months) if month.first <= day)

    def recent_fixes(self, day: int) -> IntArray:
        """By developer. Whoever has any is on that day's roster."""
        rows = self.history.within(self.settings.planning.roster_days, day)
        return np.bincount(self._fixed_by[rows], minlength=len(self.logins))

    def recent_fixer_scores(self) -> FloatArray:
        """The baseline: recent fixes in the bug's components, and then recent fixes of any kind."""
        history, scores = self.history, np.zeros(self.fit.shape)
        rows_of: dict[str, list[int]] = {}
        for row, components in enumerate(history.components):
            for component in components or ("",):
                rows_of.setdefault(component, []).append(row)
        for row, (bug, day) in enumerate(zip(self.bugs, self.reported.tolist(), strict=True)):
            counts = np.full(len(history), 1e-6)
            for component in bug.components or ("",):
                counts[rows_of.get(component, [])] += 1
            known = (history.resolved < day) & (self._fixed_by >= 0)
            ageing = np.exp2((history.resolved[known] - day) / _RECENT_FIXER_HALF_LIFE)
            scores[row] = np.bincount(
                self._fixed_by[known], counts[known] * ageing, len(self.logins)
            )
        return scores * (self.fit > 0)

    def _train(self, opening: date, closing: date) -> None:
        first, last = opening.toordinal(), closing.toordinal()
        forgotten = int((self.history.resolved < first).sum()) - MOST_FIXES
        kept: BoolArray = np.arange(len(self.history)) >= forgotten
        history = self.history.select(kept & (self.history.resolved < last))
        model = learn_from(history, opening, self.settings, self.seed)
        durations = Durations(model.history, self.logins)
        prices = model.prices_of(self.logins)
        self.months.append(Month(first, durations.typical, durations.by_developer, *prices))

        rows = np.flatnonzero((self.reported >= first) & (self.reported < last))
        bugs = [self.bugs[row] for row in rows]
        self.days[rows] = durations.expected([bug.components for bug in bugs])
        evidence = Evidence(history, self.logins, first)
        vectors, roster_days = evidence.vectors(traits_of(bugs)), self.settings.planning.roster_days
        for run, signals, roster in evidence.batches(vectors, self.reported[rows], roster_days):
            self.fit[rows[run]] = fit_of(model.weights, signals, roster)


def _months(start: date, end: date) -> Iterator[tuple[date, date]]:
    while start < end:
        following = (start.replace(day=1) + timedelta(days=31)).replace(day=1)
        yield start, min(following, end)
        start = following


def _require_history(
    history: History, arrivals: int, start: date, end: date, roster_days: int
) -> None:
    if not arrivals:
        raise NotEnoughHistoryError(
            f"No bug reported from {start} up to {end} was fixed by a person.",
            "Choose a period inside the imported history.",
        )
    earlier = int((history.resolved < start.toordinal()).sum())
    if earlier < FEW_FIXES:
        raise NotEnoughHistoryError(
            f"A replay needs {FEW_FIXES} bugs fixed by a person before {start}; found {earlier}.",
            "Choose a later first day, or import more history.",
        )
    if not history.within(roster_days, start.toordinal()).any():
        raise NotEnoughHistoryError(
            f"Nobody fixed a bug in the {roster_days} days before {start}, so the roster is empty.",
            "Choose another first day, or import more history.",
        )
