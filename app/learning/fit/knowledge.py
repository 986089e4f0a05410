"""What a frozen model says on one morning, once the bugs since its training have joined it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from app.domain import Bug, Morning
from app.engine.arrays import FloatArray, IntArray
from app.learning.fit.durations import Durations
from app.learning.fit.evidence import Questions, batches
from app.learning.fit.history import NOBODY, NOT_YET, History
from app.learning.fit.model import FitModel
from app.learning.fit.ranking import fit_of
from app.learning.fit.signals import GROUNDS, TRAITS, Signal, traits_used
from app.learning.fit.tokens import Singles, Tokens, compacted
from app.learning.people import People
from app.settings.project import ProjectSettings

SIMILAR = 0.2
"""The cosine from which two bugs are called similar."""
LATELY_DAYS = 14
MOST_RECENT_BUGS = 8000
"""Of those that no model holds. Each plan reads their text."""

_LOOSELY_SIMILAR = 0.12
_MOST_SIMILAR = 3
_BUGS_AT_ONCE = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Estimates:
    fit: FloatArray
    """[bug, developer]."""
    grounds: Singles
    """[bug, ground, developer]: what each of the `GROUNDS` adds to the score behind the fit."""
    matches: Singles
    """[bug, when, developer]: how many fixes like the bug each has made, in all and before the
    last two weeks. One with the same words counts 1."""
    fix_chance: FloatArray
    """On each bug's first morning; 1 if the model has none."""


class Knowledge:
    """The history up to a morning and none after, and the active people, by today's logins."""

    def __init__(self, morning: Morning, model: FitModel | None, settings: ProjectSettings) -> None:
        self.day, self.settings = morning.date.toordinal(), settings
        self.people = People(settings.placeholders, morning.developers)
        rarity = model.history.tokens[0] if model else None
        recent = History.of(morning.recent_bugs[-MOST_RECENT_BUGS:], settings.zone, rarity)
        # A fix made earlier today counts as soon as the plan is made again.
        ended = np.where(
            recent.resolved == NOT_YET, NOT_YET, recent.resolved.clip(max=self.day - 1)
        )
        recent = replace(recent, resolved=ended, reported=np.minimum(recent.reported, ended))
        # Case may differ from the model's, and the first spelling that `People` sees is kept.
        for bug in (*morning.open_bugs, *morning.recent_bugs):
            self.people.login(bug.assignee)
        self.model = model or FitModel(recent)
        self.history = (model.history.followed_by(recent) if model else recent).renamed(
            self.people.login
        )
        self._text = "text" if "text" in traits_used(*self.model.weights) else "words"
        self._rows = model.history.row_of if model else {}, recent.row_of
        self.recent_fixes = self.history.fixes(self.day, settings.planning.roster_days)
        active = dict.fromkeys(self.history.fixers(self.recent_fixes), True)
        active |= {developer.login: developer.active for developer in morning.developers}
        self.logins = tuple(sorted(login for login in active if active[login]))
        self._last: tuple[dict[Bug, int], Estimates] | None = None

    @cached_property
    def durations(self) -> Durations:
        return Durations(self.history, self.logins, self.day)

    @cached_property
    def fixes(self) -> int:
        return int(self.history.fixes(self.day).sum())

    @cached_property
    def past_fixers(self) -> frozenset[str]:
        return frozenset(self.history.fixers(self.history.fixes(self.day)))

    @cached_property
    def fixers(self) -> IntArray:
        """By row of the history: where its fixer stands among the logins, or `NOBODY`."""
        places = self.history.places(self.history.assignees, self.logins)
        return np.where(self.history.fixes(self.day), places, NOBODY)

    @cached_property
    def component_fixes(self) -> dict[str, Counter[str]]:
        """Recent fixes by component, in lower case, and then by login."""
        history, fixes = self.history, defaultdict[str, Counter[str]](Counter)
        rows = np.flatnonzero(self.recent_fixes)
        for row, fixer in zip(rows.tolist(), history.assignees[rows].tolist(), strict=True):
            for component in history.components[row]:
                fixes[component.casefold()][history.names[fixer]] += 1
        return dict(fixes)

    def fixes_each(self, days: int) -> IntArray:
        """By login, in the last so many days."""
        fixers = self.fixers[self.history.resolved >= self.day - days]
        return np.bincount(fixers[fixers != NOBODY], minlength=len(self.logins))

    def estimates(self, bugs: Sequence[Bug]) -> Estimates:
        """The last ones are kept, so that the policies of a replay can share them."""
        places, known = self._last or ({}, None)
        if known and None not in (rows := list(map(places.get, bugs))):
            return Estimates(*(getattr(known, each.name)[rows] for each in fields(known)))
        known = self._estimate(bugs)
        self._last = {bug: row for row, bug in enumerate(bugs)}, known
        return known

    def similar(
        self, bugs: Sequence[Bug], rows: IntArray, developers: IntArray
    ) -> list[dict[str, float]]:
        """For each pair, the developer's fixes that read most like the bug, with their cosines.

        Where none is similar, the closest is given if it is loosely so.
        """
        history, found = self.history, [dict[str, float]() for _ in rows]
        tokens, asked = compacted(Tokens.of(bugs, history.tokens[0]).vectors(self._text))
        places, uses, weights = history.holding(self._text, tokens)
        everything = sparse.csr_array((weights, (uses, places)), (len(history), len(tokens)))
        for developer in np.unique(developers).tolist():
            theirs = np.flatnonzero(self.fixers == developer)
            theirs = theirs[np.argsort(history.resolved[theirs], kind="stable")]
            ids, by_token = (
                [history.ids[row] for row in theirs.tolist()],
                everything[theirs].T.tocsr(),
            )
            pairs = np.flatnonzero(developers == developer)
            for some in np.array_split(pairs, len(pairs) // _BUGS_AT_ONCE + 1):
                cosines = (asked[rows[some]] @ by_token).toarray()
                for pair, row in zip(some.tolist(), cosines, strict=True):
                    found[pair] = _closest(ids, row, bugs[rows[pair]].id)
        return found

    def _estimate(self, bugs: Sequence[Bug]) -> Estimates:
        model, shape = self.model, (len(bugs), len(self.logins))
        place = {login: index for index, login in enumerate(self.logins)}
        questions = Questions(
            tokens=Tokens.of(bugs, self.history.tokens[0]),
            days=np.full(len(bugs), self.day),
            authors=np.array(
                [place.get(self.people.login(b.reporter) or "", NOBODY) for b in bugs]
            ),
            own_rows=np.array([self._row_of(bug.id) for bug in bugs]),
        )
        fit, chance = np.zeros(shape), np.ones(len(bugs))
        matches = np.zeros((shape[0], 2, shape[1]), np.float32)
        grounds = np.zeros((shape[0], len(GROUNDS), shape[1]), np.float32)
        for batch in batches(self.history, questions, self.logins) if self.logins else ():
            run, roster = batch.run, np.ones(fit[batch.run].shape, bool)
            scores = np.zeros((len(GROUNDS), *roster.shape), np.float32)
            signals = batch.fit_signals(model.weights, roster)
            for (name, weight), signal in zip(model.weights.items(), signals, strict=True):
                scores[_ground_of(name)] += np.float32(weight) * signal
            fit[run], grounds[run] = fit_of(scores.sum(axis=0), roster), scores.swapaxes(0, 1)
            for when, lag in enumerate((0, LATELY_DAYS)):
                matches[run, when] = batch.matches(self._text, lag)
            if model.fix_weights:
                chance[run] = model.fix_chance(batch.fix_signals(model.fix_weights))
        return Estimates(fit, grounds, matches, chance)

    def _row_of(self, bug_id: str) -> int:
        trained, recent = self._rows
        if bug_id in recent:
            return len(self.history) - len(recent) + recent[bug_id]
        return trained.get(bug_id, NOBODY)


@cache
def _ground_of(name: str) -> int:
    signal = Signal.named(name)
    plain = "reporter" if name == "author" else "activity"
    return GROUNDS.index(TRAITS[signal.trait].ground if signal else plain)


def _closest(ids: Sequence[str], cosines: Singles, itself: str) -> dict[str, float]:
    """Of equally close fixes, the latest. A reopened bug is not its own evidence."""
    best = np.argsort(cosines, kind="stable")[::-1][: _MOST_SIMILAR + 1].tolist()
    close = [(ids[fix], round(float(cosines[fix]), 2)) for fix in best if ids[fix] != itself]
    similar = [fix for fix in close[:_MOST_SIMILAR] if fix[1] >= SIMILAR]
    return dict(similar or [fix for fix in close[:1] if fix[1] >= _LOOSELY_SIMILAR])
