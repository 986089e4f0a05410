"""The daily LP as a dense assignment problem, for simulators that solve it millions of times.

A column is one free slot. The optimum and the marginals are those of `lp.solve`.
"""

import numpy as np
import scipy  # It loads `optimize` on first use, which a plan never makes.

from app.engine.arrays import FloatArray, IntArray
from app.engine.lp import POSTPONED, TOLERANCE


def assign(costs: FloatArray, postponement: FloatArray) -> IntArray:
    """Each bug's column, or `POSTPONED`. An infinite cost forbids the pair."""
    extra = costs - (postponement + TOLERANCE)[:, None]
    bugs, columns = scipy.optimize.linear_sum_assignment(np.minimum(extra, 0.0))
    assignees = np.full(len(costs), POSTPONED)
    assignees[bugs] = np.where(extra[bugs, columns] < 0, columns, POSTPONED)
    return assignees


def assign_on_paths(costs: FloatArray, postponement: FloatArray, path: IntArray) -> IntArray:
    """`assign` for many independent days at once. `path` is sorted, and gives each bug's day.

    Where no two bugs want the same column, each simply gets its first choice.
    """
    if not len(path) or path[0] == path[-1]:
        return assign(costs, postponement)
    extra = costs - (postponement + TOLERANCE)[:, None]
    assignees = extra.argmin(axis=1)
    bugs = np.arange(len(path))
    wanting = extra[bugs, assignees] < 0
    wanted = np.sort((path * costs.shape[1] + assignees)[wanting])
    contested = np.unique(wanted[1:][wanted[1:] == wanted[:-1]] // costs.shape[1])
    savings = np.minimum(extra, 0.0)
    starts, ends = path.searchsorted(contested), path.searchsorted(contested, side="right")
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        rows, columns = scipy.optimize.linear_sum_assignment(savings[start:end])
        if len(rows) == end - start:
            assignees[start:end] = columns
        else:
            assignees[start:end] = POSTPONED
            assignees[start + rows] = columns
    return np.where(extra[bugs, assignees] < 0, assignees, POSTPONED)


def prices_on_paths(
    costs: FloatArray, postponement: FloatArray, assignees: IntArray, path: IntArray, count: int
) -> FloatArray:
    """By path and column: how much that day's optimum would rise without the column.

    A column's bug would wait or move to another column, whose own bug would then do the same.
    """
    prices = np.zeros((count, costs.shape[1]))
    bugs = (assignees != POSTPONED).nonzero()[0]
    path, taken = path[bugs], assignees[bugs]
    paid = costs[bugs, taken]
    moves = costs[bugs] - paid[:, None]
    prices[path, taken] = current = postponement[bugs] - paid
    for _ in bugs:
        lower = (moves + prices[path]).min(axis=1)
        if (current - lower).max() < TOLERANCE:
            break
        prices[path, taken] = current = lower
    return np.maximum(prices, 0.0)


def savings_on_paths(
    costs: FloatArray, postponement: FloatArray, assignees: IntArray, path: IntArray
) -> FloatArray:
    """By bug: how much its day's optimum would fall without it.

    Its column would go to the bug that gains most, whose own column would then do the same.
    """
    savings = postponement.astype(np.float64)
    bugs = (assignees != POSTPONED).nonzero()[0]
    taken = assignees[bugs]
    savings[bugs] = paid = costs[bugs, taken]
    _, starts, days = np.unique(path, return_index=True, return_inverse=True)
    for _ in bugs:
        higher = paid + np.maximum.reduceat(savings[:, None] - costs, starts)[days[bugs], taken]
        if (higher - savings[bugs]).max() < TOLERANCE:
            break
        savings[bugs] = higher
    return savings
