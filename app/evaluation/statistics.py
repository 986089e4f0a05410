"""Whether policies differ by more than chance, by the tests that the paper uses."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from app.engine.arrays import FloatArray


def compare_policies(values: Mapping[str, ArrayLike]) -> dict[str, Any]:
    """Friedman's aligned ranks test, and Nemenyi's p-value for each pair of policies.

    Every policy gives one value for each of the same bugs. A low mean rank means low values.
    """
    names = list(values)
    table = np.column_stack([np.asarray(values[name], np.float64) for name in names])
    bugs, policies = table.shape
    mean_ranks = np.full(policies, (policies + 1) / 2)
    statistic, p_value = 0.0, 1.0
    nemenyi = {name: dict.fromkeys(names, 1.0) for name in names}
    if (table != table[:, :1]).any():
        statistic = _aligned_ranks_statistic(table)
        p_value = float(stats.chi2.sf(statistic, policies - 1))
        mean_ranks = stats.rankdata(table, axis=1).mean(axis=0)
        error = np.sqrt(policies * (policies + 1) / (12 * bugs))
        for (i, first), (j, second) in combinations(enumerate(names), 2):
            distance = abs(mean_ranks[i] - mean_ranks[j]) / error
            chance = float(stats.studentized_range.sf(distance, policies, np.inf))
            nemenyi[first][second] = nemenyi[second][first] = chance
    return {
        "statistic": statistic,
        "p_value": p_value,
        "mean_ranks": dict(zip(names, mean_ranks.tolist(), strict=True)),
        "nemenyi": nemenyi,
    }


def interval(values: ArrayLike) -> list[float]:
    """Student's 95% interval for the mean. One value gives an interval of no width."""
    sample = np.asarray(values, np.float64)
    reach = stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample) if len(sample) > 1 else 0.0
    return [float(sample.mean() - reach), float(sample.mean() + reach)]


def _aligned_ranks_statistic(table: FloatArray) -> float:
    """Hodges and Lehmann's statistic, in a form that stays right when most ranks are tied."""
    policies = table.shape[1]
    # Rounding keeps equal differences tied, whatever the bug's own mean.
    aligned = np.round(table - table.mean(axis=1, keepdims=True), 9)
    ranks = stats.rankdata(aligned).reshape(table.shape)
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    spread = (centred**2).sum()
    return float((policies - 1) * (centred.sum(axis=0) ** 2).sum() / spread) if spread else 0.0
