"""Fit: a softmax over the roster and "someone else", on the weighted sum of the signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.learning.fit.history import History
from app.learning.fit.signals import SIGNALS, Evidence, Singles

PRIOR_WEIGHTS = np.array([*(signal.prior for signal in SIGNALS), 1.55])
"""One for each signal. The last is how far the roster is favoured over someone else."""
PRIOR_WEIGHTS.setflags(write=False)

_PULL_TO_PRIOR = np.array([*[150.0] * len(SIGNALS), 2.0])
_BLEND = ((0.75, 1.3), (0.25, 0.5))
"""A sharper softmax and a flatter one. A single one ranks the same, but is too sure of its clear
favourites and not sure enough of the rest."""
_EXAMPLE_DAYS = 730
_MOST_EXAMPLES = 1500
_NEWTON_STEPS = 25
_CALIBRATION_EDGES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class Examples:
    """Past bugs as they looked on the day of their report."""

    rows: IntArray
    logins: tuple[str, ...]
    signals: Singles
    """[signal, bug, developer]."""
    roster: BoolArray
    fixers: IntArray
    """The real fixer's column, or -1 if they were not on the roster."""


def fit_of(weights: FloatArray, signals: Singles, roster: BoolArray) -> FloatArray:
    """[bug, developer]: the chance that each is the fixer. What is left is someone else's."""
    scores = np.tensordot(weights[:-1].astype(np.float32), signals, 1) + weights[-1]
    scores = np.clip(scores, -30, 30, dtype=np.float64)
    odds = (np.exp(scores) * roster).sum(axis=1, keepdims=True)
    fit = np.zeros(scores.shape)
    for share, sharpness in _BLEND:
        part = np.exp(sharpness * scores) * roster
        fit += part * (share / np.maximum(part.sum(axis=1, keepdims=True), 1e-300))
    return np.asarray(fit * (odds / (1 + odds)))


def examples_of(history: History, day: int, roster_days: int) -> Examples:
    """The latest bugs of a history that ends before `day`, but for those with an empty roster."""
    rows = np.argsort(history.reported, kind="stable")[-_MOST_EXAMPLES:]
    rows = rows[history.reported[rows] >= history.reported.max(initial=0) - _EXAMPLE_DAYS]
    days = history.reported[rows]
    lately = history.resolved >= days.min(initial=day) - roster_days
    logins = history.select(lately).developers
    evidence = Evidence(history, logins, day)
    vectors = evidence.vectors({name: counts[rows] for name, counts in history.traits.items()})
    signals = np.zeros((len(SIGNALS), len(rows), len(logins)), np.float32)
    roster = np.zeros((len(rows), len(logins)), bool)
    for run, found, on_roster in evidence.batches(vectors, days, roster_days):
        signals[:, run], roster[run] = found, on_roster
    fixers = history.positions(logins)[rows]
    fixers = np.where(roster[np.arange(len(rows)), fixers], fixers, -1)
    usable = roster.any(axis=1)
    return Examples(rows[usable], logins, signals[:, usable], roster[usable], fixers[usable])


def learn_weights(examples: Examples) -> FloatArray:
    """Newton's method on the log likelihood, pulled towards the priors.

    Teams change, and on every history tried a strong pull predicted later months better.
    """
    bugs, developers = np.nonzero(examples.roster)
    weights = PRIOR_WEIGHTS.copy()
    if not len(bugs):
        return weights
    inputs = np.column_stack([examples.signals[:, bugs, developers].T, np.ones(len(bugs))])
    of_fixers = inputs[developers == examples.fixers[bugs]].sum(axis=0)
    firsts = np.flatnonzero(np.diff(bugs, prepend=-1))

    def judge(trial: FloatArray) -> tuple[float, FloatArray]:
        odds = np.exp(np.minimum(inputs @ trial, 300))
        totals = 1 + np.add.reduceat(odds, firsts)
        pull = _PULL_TO_PRIOR @ (trial - PRIOR_WEIGHTS) ** 2 / 2
        return float(np.log(totals).sum() - of_fixers @ trial + pull), odds / totals[bugs]

    loss, chances = judge(weights)
    for _ in range(_NEWTON_STEPS):
        weighted = inputs * chances[:, None]
        expected = np.add.reduceat(weighted, firsts)
        slope = expected.sum(axis=0) - of_fixers + _PULL_TO_PRIOR * (weights - PRIOR_WEIGHTS)
        curvature = weighted.T @ inputs - expected.T @ expected + np.diag(_PULL_TO_PRIOR)
        step = np.linalg.solve(curvature, slope)
        if slope @ step < 0.01:
            break
        while (trial := judge(weights - step))[0] > loss:
            step /= 2
        weights, (loss, chances) = weights - step, trial
    return weights


def ranks_of(fit: FloatArray, fixers: IntArray) -> FloatArray:
    """How many others are at least as likely as the real fixer; infinite if they had no chance."""
    theirs = np.where(np.arange(fit.shape[1]) == fixers[:, None], fit, 0).sum(axis=1)
    return np.where(theirs > 0, (fit >= theirs[:, None]).sum(axis=1) - 1, np.inf)


def top_shares(ranks: FloatArray) -> dict[str, float]:
    return {f"top{k}": round(float((ranks < k).mean()), 4) for k in (1, 3, 5)}


def calibration_of(said: FloatArray, right: BoolArray) -> dict[str, Any]:
    """How often a stated fit came true, by band, and the mean gap between the two."""
    bands = np.searchsorted(_CALIBRATION_EDGES[1:-1], said, side="right")
    table = [
        {
            "from": _CALIBRATION_EDGES[band],
            "to": _CALIBRATION_EDGES[band + 1],
            "count": int((bands == band).sum()),
            "said": round(float(said[bands == band].mean()), 4),
            "right": round(float(right[bands == band].mean()), 4),
        }
        for band in np.unique(bands).tolist()
    ]
    gap = sum(row["count"] * abs(row["said"] - row["right"]) for row in table)
    return {"error": round(gap / max(len(said), 1), 4), "bands": table}
