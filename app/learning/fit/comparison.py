"""Some bugs set beside the fixes of some developers, on one day."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from app.domain import Bug
from app.engine.arrays import FloatArray, IntArray
from app.learning.fit.history import History
from app.learning.fit.ranking import fit_of
from app.learning.fit.signals import SIGNALS, Evidence, Singles
from app.learning.fit.tokens import traits_of

SIMILAR = 0.2
"""The cosine from which two bugs are called similar."""
GROUNDS = {
    "activity": ("activity",),
    "component": ("component", "tag"),
    "text": ("text",),
    "reporter": ("reporter", "layout", "hour"),
}
"""The traits, as a triager would group them."""

_LOOSELY_SIMILAR = 0.12
_MOST_SIMILAR = 3
_BUGS_AT_ONCE = 1000


class Comparison:
    def __init__(
        self, history: History, bugs: Sequence[Bug], day: date, logins: Sequence[str]
    ) -> None:
        """The history must end before the day."""
        self._ids, self._day, self._shape = history.ids, day.toordinal(), (len(bugs), len(logins))
        self._bug_ids = [bug.id for bug in bugs]
        self._evidence = Evidence(history, logins, self._day)
        self._vectors = self._evidence.vectors(traits_of(bugs))

    def fit(self, weights: FloatArray) -> tuple[FloatArray, Singles]:
        """fit[bug, developer], and what each of the `GROUNDS` adds to the score behind it."""
        fit, grounds = np.zeros(self._shape), np.zeros((len(GROUNDS), *self._shape), np.float32)
        members = [[signal.trait in traits for signal in SIGNALS] for traits in GROUNDS.values()]
        grouped = (members * weights[:-1]).astype(np.float32)
        days = np.full(len(fit), self._day)
        for run, signals, roster in self._evidence.batches(self._vectors, days):
            fit[run] = fit_of(weights, signals, roster)
            grounds[:, run] = np.tensordot(grouped, signals, 1)
        return fit, grounds

    def similar(self, bugs: IntArray, developers: IntArray) -> list[dict[str, float]]:
        """For each pair, the developer's fixes that read most like the bug, with their cosines.

        Where none is similar, the closest is given if it is loosely so.
        """
        evidence = self._evidence
        found: list[dict[str, float]] = [{} for _ in bugs]
        for developer in np.unique(developers).tolist():
            theirs = slice(evidence.starts[developer], evidence.starts[developer + 1])
            ids = [self._ids[row] for row in evidence.rows[theirs].tolist()]
            by_token = evidence.fixes["text"][theirs].T.tocsr()
            pairs = np.flatnonzero(developers == developer)
            for some in np.array_split(pairs, len(pairs) // _BUGS_AT_ONCE + 1):
                cosines = (self._vectors["text"][bugs[some]] @ by_token).toarray()
                for pair, row in zip(some.tolist(), cosines, strict=True):
                    found[pair] = _closest(ids, row, self._bug_ids[bugs[pair]])
        return found


def _closest(ids: Sequence[str], cosines: Singles, itself: str) -> dict[str, float]:
    """Of equally close fixes, the latest. A reopened bug is not its own evidence."""
    best = np.argsort(cosines, kind="stable")[::-1][: _MOST_SIMILAR + 1].tolist()
    close = [(ids[fix], round(float(cosines[fix]), 2)) for fix in best if ids[fix] != itself]
    similar = [fix for fix in close[:_MOST_SIMILAR] if fix[1] >= SIMILAR]
    return dict(similar or [fix for fix in close[:1] if fix[1] >= _LOOSELY_SIMILAR])
