"""Some bugs set beside the fixes of some developers, on one day."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from app.domain import Bug
from app.engine.arrays import FloatArray, IntArray
from app.learning.fit.history import History
from app.learning.fit.ranking import fit_of
from app.learning.fit.signals import Evidence
from app.learning.fit.traits import traits_of

_SIMILAR_ENOUGH = 0.15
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

    def fit(self, weights: FloatArray) -> FloatArray:
        """[bug, developer]."""
        fit = np.zeros(self._shape)
        days = np.full(len(fit), self._day)
        for run, signals, roster in self._evidence.batches(self._vectors, days):
            fit[run] = fit_of(weights, signals, roster)
        return fit

    def similar(self, bugs: IntArray, developers: IntArray) -> list[dict[str, float]]:
        """For each pair, the developer's fixes that read most like the bug, with their cosines."""
        evidence = self._evidence
        found: list[dict[str, float]] = [{} for _ in bugs]
        for developer in np.unique(developers).tolist():
            theirs = slice(evidence.starts[developer], evidence.starts[developer + 1])
            ids = [self._ids[row] for row in evidence.rows[theirs].tolist()]
            by_token = evidence.fixes["text"][theirs].T.tocsr()
            pairs = np.flatnonzero(developers == developer)
            for some in np.array_split(pairs, len(pairs) // _BUGS_AT_ONCE + 1):
                cosines = (self._vectors["text"][bugs[some]] @ by_token).toarray()
                rows, fixes = np.nonzero(cosines >= _SIMILAR_ENOUGH)
                close = cosines[rows, fixes]
                order = np.lexsort((-fixes, -close))
                for pair, fix, cosine in zip(
                    some[rows[order]].tolist(),
                    fixes[order].tolist(),
                    close[order].tolist(),
                    strict=True,
                ):
                    if len(found[pair]) < _MOST_SIMILAR and ids[fix] != self._bug_ids[bugs[pair]]:
                        found[pair][ids[fix]] = round(cosine, 2)
        return found
