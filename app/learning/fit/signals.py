"""The evidence that a developer would fix a bug, from the fixes that came before it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from app.engine.arrays import BoolArray, IntArray
from app.learning.fit.history import History
from app.learning.fit.tokens import WIDTH, Traits

Singles: TypeAlias = NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Signal:
    """A sum over a developer's fixes, each counted by its age and its likeness to the bug."""

    trait: str
    """What makes a fix alike. With "activity", every fix counts."""
    half_life: int
    prior: float
    """The signal's weight until a project's own history says otherwise."""
    close: bool = False
    """Whether the text's cosine is cubed, so that a few close matches outweigh many loose ones."""
    from_report: bool = False
    """Whether a fix's age runs from its report, which favours people who take new bugs."""

    @property
    def name(self) -> str:
        power = "^3" if self.close else ""
        return f"{self.trait}{power} {self.half_life}d{' reported' if self.from_report else ''}"


SIGNALS = (
    Signal("activity", 7, 0.13),
    Signal("activity", 30, 0.27),
    Signal("activity", 120, 0.18),
    Signal("activity", 14, 0.13, from_report=True),
    Signal("component", 7, 0.13),
    Signal("component", 720, 0.15),
    Signal("component", 60, 0.31, from_report=True),
    Signal("tag", 720, 0.19),
    Signal("text", 7, 0.2),
    Signal("text", 30, 0.25),
    Signal("text", 720, 0.24),
    Signal("text", 240, 0.42, close=True, from_report=True),
    Signal("reporter", 240, 0.5),
    Signal("layout", 720, 0.3),
    Signal("layout", 60, 0.21, from_report=True),
    Signal("hour", 60, 0.2, from_report=True),
)
"""The priors were fitted on five public histories. Those name no reporters, so that is a guess."""

_IDLE_FIXES = 0.2
"""Added to everyone's count, so that no share is zero."""
_CHANCE_MATCHES = 1.0
"""Matches imagined to fall in proportion to activity, so that one real match proves little."""
_CLOSE_SCALE = 20.0
_WEIGHED_BY_RARITY = frozenset({"text", "layout"})
_MOST_WORDS = 48
_COMMON = 200
"""A word in more fixes than this adds little to a close match, and most of the cost of it."""
_DENSE_CELLS = 12_000_000
_BATCH_BUGS = 250
_BATCH_DAYS = 180
_FORGOTTEN = -60.0
"""Halvings after which a fix counts no less. Smaller numbers would underflow, and slowly."""


class Evidence:
    """A history arranged for comparing bugs with the fixes of some developers."""

    def __init__(self, history: History, logins: Sequence[str], rarity_before: int) -> None:
        """`rarity_before` is the day before which fixes tell how rare a word is."""
        positions = history.positions(logins)
        rows = np.flatnonzero(positions >= 0)
        rows = rows[np.argsort(positions[rows], kind="stable")]
        self.rows = rows
        """The history's rows that these developers fixed, each developer's together."""
        self.starts = np.searchsorted(positions[rows], np.arange(len(logins) + 1))
        self._reported, self._resolved = history.reported[rows], history.resolved[rows]
        known = np.flatnonzero(history.resolved < rarity_before)
        self._rarity = {name: _rarity(history.traits[name][known]) for name in _WEIGHED_BY_RARITY}
        theirs = {name: counts[rows] for name, counts in history.traits.items()}
        self._columns = {name: _compact_columns(counts) for name, counts in theirs.items()}
        self.fixes = self.vectors(theirs)
        self._by_token = {name: vectors.T.tocsr() for name, vectors in self.fixes.items()}
        words = self._by_token["text"]
        fixes_with = (words > 0) @ (self._resolved < rarity_before).astype(np.int64)
        self._by_rare_word = sparse.csr_array(words.multiply((fixes_with <= _COMMON)[:, None]))
        self._by_rare_word.eliminate_zeros()
        self._profiles: dict[tuple[Signal, int], sparse.csr_array | Singles] = {}

    def vectors(self, traits: Traits) -> Traits:
        """Rows whose product is their cosine, with a column for each token that a fix has."""
        return {
            name: _unit(counts, self._rarity.get(name), self._columns[name])
            for name, counts in traits.items()
        }

    def batches(
        self, vectors: Traits, days: IntArray, roster_days: int | None = None
    ) -> Iterator[tuple[slice, Singles, BoolArray]]:
        """Runs of bugs with their signals[signal, bug, developer] and who is on their roster.

        Each bug sees only the fixes resolved before its own day. The days must be in order.
        Without `roster_days`, every developer is on the roster.
        """
        start = 0
        while start < len(days):
            far = int(np.searchsorted(days, days[start] + _BATCH_DAYS))
            run = slice(start, min(start + _BATCH_BUGS, far))
            batch = _Batch(self, {name: rows[run] for name, rows in vectors.items()}, days[run])
            roster = self._roster(days[run], roster_days)
            yield run, batch.signals(roster), roster
            start = run.stop

    def _roster(self, days: IntArray, roster_days: int | None) -> BoolArray:
        if roster_days is None:
            return np.ones((len(days), len(self.starts) - 1), bool)
        distinct, repeats = np.unique(days, return_inverse=True)
        ages = distinct - self._resolved[:, None]
        recent = ((ages > 0) & (ages <= roster_days)).astype(np.float32)
        return np.asarray(self._by_developer(np.ones(len(self.rows))) @ recent > 0).T[repeats]

    def _by_developer(self, weights: NDArray[np.floating]) -> sparse.csr_array:
        return sparse.csr_array(
            (weights.astype(np.float32), np.arange(len(weights)), self.starts),
            shape=(len(self.starts) - 1, len(weights)),
        )

    def recency(self, signal: Signal, day: int) -> sparse.csr_array:
        """[developer, fix]: what each fix counts for on a day."""
        ages = day - (self._reported if signal.from_report else self._resolved)
        halvings = np.clip(-ages / signal.half_life, _FORGOTTEN, 0)
        return self._by_developer(np.exp2(halvings) * (self._resolved < day))

    def summed(self, signal: Signal, day: int, vectors: sparse.csr_array) -> Singles:
        """[bug, developer], from the sum of each one's fixes, which spares comparing with each."""
        if (signal, day) not in self._profiles:
            profile = self._by_token[signal.trait] @ self.recency(signal, day).T.tocsr()
            small = profile.shape[0] * profile.shape[1] <= _DENSE_CELLS
            self._profiles[signal, day] = profile.toarray() if small else profile
        matches = vectors @ self._profiles[signal, day]
        return np.asarray(matches.toarray() if sparse.issparse(matches) else matches)

    def likeness(self, signal: Signal, vectors: sparse.csr_array) -> sparse.csr_array:
        """[bug, fix]."""
        if signal.close:
            cosines = vectors @ self._by_rare_word
            cosines.data *= cosines.data * cosines.data * np.float32(_CLOSE_SCALE)
            return cosines
        return vectors @ self._by_token[signal.trait]

    def seen(self, days: IntArray) -> Singles:
        """[fix, bug]: 1 where the fix came before the bug's day."""
        return (self._resolved[:, None] < days).astype(np.float32)


class _Batch:
    """The signals of a few bugs. Arrays are [bug, developer]."""

    def __init__(self, evidence: Evidence, vectors: Traits, days: IntArray) -> None:
        self._evidence, self._vectors, self._days = evidence, vectors, days
        self._last = int(days[-1])
        self._seen = None if days[0] == self._last else evidence.seen(days)
        self._likeness: dict[tuple[str, bool], Singles] = {}

    def signals(self, roster: BoolArray) -> Singles:
        """The log of a developer's share of all fixes, or of how far their matches exceed it."""
        present = roster.astype(np.float32)
        shares: dict[tuple[int, bool], Singles] = {}
        signals = np.zeros((len(SIGNALS), *roster.shape), np.float32)
        for out, signal in zip(signals, SIGNALS, strict=True):
            ageing = np.exp2(
                (self._last - self._days[:, None]) / signal.half_life, dtype=np.float32
            )
            clock = signal.half_life, signal.from_report
            if clock not in shares:
                counts = self._fixes(signal) * ageing + np.float32(_IDLE_FIXES)
                shares[clock] = (
                    counts / np.maximum(np.vecdot(counts, present), _IDLE_FIXES)[:, None]
                )
            if signal.trait == "activity":
                np.log(shares[clock], out=out)
            elif self._vectors[signal.trait].nnz:
                np.multiply(self._matches(signal), ageing, out=out)
                total = np.vecdot(out, present)[:, None] + _CHANCE_MATCHES
                out /= shares[clock]
                out += _CHANCE_MATCHES
                out /= total
                np.log(out, out=out)
        return signals

    def _fixes(self, signal: Signal) -> Singles:
        recency = self._evidence.recency(signal, self._last)
        return np.asarray(recency.sum(axis=1) if self._seen is None else (recency @ self._seen).T)

    def _matches(self, signal: Signal) -> Singles:
        evidence, vectors = self._evidence, self._vectors[signal.trait]
        if self._seen is None and not signal.close:
            return evidence.summed(signal, self._last, vectors)
        recency = evidence.recency(signal, self._last)
        if self._seen is None:
            return np.asarray((evidence.likeness(signal, vectors) @ recency.T).toarray())
        if (kind := (signal.trait, signal.close)) not in self._likeness:
            alike = evidence.likeness(signal, vectors).toarray().T
            self._likeness[kind] = np.multiply(alike, self._seen, order="C")
        return np.asarray(recency @ self._likeness[kind]).T


def _compact_columns(counts: sparse.csr_array) -> NDArray[np.int32]:
    """For each hash, its place among those that occur, or -1."""
    used = np.unique(counts.indices)
    columns = np.full(WIDTH, -1, np.int32)
    columns[used] = np.arange(len(used))
    return columns


def _rarity(counts: sparse.csr_array) -> Singles:
    bugs_with = np.bincount(counts.indices, minlength=WIDTH).astype(np.float32)
    return np.asarray(np.log(np.float32(counts.shape[0] + 2) / (bugs_with + 1)))


def _unit(
    counts: sparse.csr_array, rarity: Singles | None, columns: NDArray[np.int32]
) -> sparse.csr_array:
    """TF-IDF on each bug's most telling tokens. The rest would only slow the comparison."""
    weights = 1 + np.log(counts.data.astype(np.float32))
    lengths = np.diff(counts.indptr)
    rows = np.repeat(np.arange(counts.shape[0]), lengths)
    if rarity is not None:
        weights *= rarity[counts.indices]
    if lengths.max(initial=0) > _MOST_WORDS:
        order = np.argsort(rows + 1 / (2 + weights.astype(np.float64)), kind="stable")
        weights[order[np.arange(len(rows)) - counts.indptr[rows] >= _MOST_WORDS]] = 0
    weights /= np.sqrt(np.bincount(rows, weights**2))[rows]
    places = columns[counts.indices]
    vectors = sparse.csr_array(
        (weights * (places >= 0), np.maximum(places, 0), counts.indptr.copy()),
        shape=(counts.shape[0], max(1, columns.max() + 1)),
    )
    vectors.eliminate_zeros()
    return vectors
