"""The learner of `adp-sweep`: every value is observed on every simulated day.

The forward pass learns only about the bugs that its policy leaves waiting. Here each morning is
asked what one more bug of each kind would cost at that day's prices. The answers' means are the
usual values, and their regression on the morning before is the `Congestion`.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice, pairwise

import numpy as np

from app.engine.arrays import BoolArray, FloatArray
from app.engine.congestion import Congestion, crowding
from app.engine.environment import Environment
from app.engine.lp import POSTPONED
from app.engine.paths import WEEK, Paths, sample_paths
from app.engine.policies import outlook
from app.engine.simulator import decisions
from app.engine.values import OVERDUE_CELLS, Values
from app.settings.training import TrainingSettings

_LOADS = (0.6, 2.0)
"""Values learned at one arrival rate do worse than `myopic` once it doubles, as real ones do."""
_DAYS = 45
_WARM_UP_DAYS = 3
_FEWEST_PATHS, _MOST_PATHS = 16, 192
_PAIRS_A_PASS = 30_000_000
"""Bounds the work on a large or overloaded project, in pairs of a bug and a developer."""
_POOLED_PASSES = 3
_STEP = 0.5
_RIDGE = 30.0


@dataclass(frozen=True, slots=True, eq=False)
class _Observations:
    """Each row is one morning of one path, with the duals of the morning after."""

    features: FloatArray
    waiting: FloatArray
    """By topic: the `crowding` of the bugs left waiting."""
    bug_duals: FloatArray
    """By topic, for one more bug with the usual days left."""
    prices: FloatArray
    """By developer. A busy one has no dual, and gets the policy's own estimate."""
    idle: BoolArray
    due_effects: FloatArray
    """A row a day, by topic and due cell: the mean dual, less that for the usual days left."""

    @classmethod
    def joined(cls, parts: Sequence["_Observations"]) -> "_Observations":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def sweep(
    environment: Environment, settings: TrainingSettings, random: np.random.Generator
) -> Iterator[tuple[int, Values]]:
    """After each pass, the episodes so far and the values."""
    values = Values.untrained(environment, settings)
    values = replace(
        values,
        waiting_costs=values.waiting_costs * (1 - settings.patience),
        bug_values=np.zeros_like(values.bug_values) + environment.fixing_days.mean(axis=0)[:, None],
    )
    congestion = Congestion.untrained(environment.fixing_days)
    usual_cell = int(values.due_cells(np.array(environment.usual_due - 1)))
    recent: deque[_Observations] = deque(maxlen=_POOLED_PASSES)
    episodes, count = 0, _FEWEST_PATHS
    for number in range(settings.sweep_passes):
        loads = np.geomspace(*_LOADS, count)
        paths = sample_paths(environment, random, count=count, days=_DAYS, loads=loads)
        observed, pairs = _observe(values, congestion, paths, usual_cell)
        # The first passes run policies too far from the last for their duals to be of use to it.
        if number <= _POOLED_PASSES:
            recent.clear()
        recent.append(observed)
        step = _STEP if number else 1.0
        values, congestion = _update(values, congestion, _Observations.joined(recent), step)
        episodes += count
        count = int(np.clip(_PAIRS_A_PASS * count // pairs, _FEWEST_PATHS, _MOST_PATHS))
        yield episodes, replace(values, congestion=congestion)


def _observe(
    values: Values, congestion: Congestion, paths: Paths, usual_cell: int
) -> tuple[_Observations, int]:
    """Run the frozen values along the paths. Also counts the pairs that had to be priced."""
    topics, cells = values.bug_values.shape
    waiting_costs = values.waiting_cost(np.arange(cells) - OVERDUE_CELLS)
    next_values = values.bug_values[:, np.maximum(np.arange(cells) - 1, 0)]
    fastest = values.fixing_days.min(axis=0)[:, None]
    mornings = (
        (
            decision,
            outlook(values, congestion, decision.state),
            crowding(decision.state.queues(topics, decision.assignees == POSTPONED)),
        )
        for decision in islice(
            decisions(replace(values, congestion=congestion), values.fixing_days, paths),
            _WARM_UP_DAYS,
            None,
        )
    )
    days, pairs = [], 0
    for (_, seen_before, waiting_before), (decision, seen, waiting) in pairwise(mornings):
        state, prices = decision.state, decision.prices()
        asked = np.where(state.free_in, np.inf, prices)
        assigned = (seen.assignment + asked[:, None, :]).min(axis=2, keepdims=True)
        shifts = seen.bug_shifts + congestion.queue_slopes * waiting
        tomorrow = np.maximum(next_values + shifts[:, :, None], fastest)
        duals = np.minimum(assigned, waiting_costs + values.discount * tomorrow)
        means = duals.mean(axis=0, keepdims=True)
        days.append(
            _Observations(
                features=seen_before.features,
                waiting=waiting_before,
                bug_duals=duals[:, :, usual_cell].copy(),
                prices=np.where(state.busy, seen_before.prices, prices),
                idle=state.busy == 0,
                due_effects=means - means[:, :, [usual_cell]],
            )
        )
        pairs += decision.costs.size + seen.assignment.size + duals.size
    return _Observations.joined(days), pairs


def _update(
    values: Values, congestion: Congestion, seen: _Observations, step: float
) -> tuple[Values, Congestion]:
    def smoothed(old: FloatArray, new: FloatArray) -> FloatArray:
        return old + step * (new - old)

    topics = len(values.bug_values)
    weights = _regression(seen.features, np.hstack((seen.bug_duals, seen.waiting, seen.prices)))
    dual_weights, waiting_weights, price_weights = np.hsplit(weights, [topics, 2 * topics])
    # A topic's own waiting bugs are one more regressor for that topic alone, fitted on residuals.
    surprise = seen.waiting - seen.features @ waiting_weights
    slopes = (surprise * seen.bug_duals).sum(axis=0) / ((surprise * seen.waiting).sum(axis=0) + 1)
    slopes = np.maximum(slopes, 0.0)
    bug_weights = dual_weights - waiting_weights * slopes

    usual_duals = seen.bug_duals.mean(axis=0)
    usual_prices = (seen.prices * seen.idle).sum(axis=0) / np.maximum(seen.idle.sum(axis=0), 1)
    bug_weights[:WEEK] -= usual_duals
    price_weights[:WEEK] -= usual_prices
    bug_values = usual_duals[:, None] + seen.due_effects.mean(axis=0)
    return replace(
        values,
        bug_values=smoothed(values.bug_values, bug_values),
        prices=smoothed(values.prices, usual_prices),
    ), replace(
        congestion,
        limits=seen.features.max(axis=0),
        bug_weights=smoothed(congestion.bug_weights, bug_weights),
        price_weights=smoothed(congestion.price_weights, price_weights),
        queue_slopes=smoothed(congestion.queue_slopes, slopes),
    )


def _regression(features: FloatArray, targets: FloatArray) -> FloatArray:
    """Ridge weights. Exactly one weekday feature is 1, so those rows take the intercept."""
    means = features.mean(axis=0)
    centred = features - means
    spread = centred.T @ centred + _RIDGE * np.eye(len(means))
    weights = np.linalg.solve(spread, centred.T @ targets).astype(np.float64)
    weights[:WEEK] += targets.mean(axis=0) - means @ weights
    return weights
