import json

import numpy as np
import pytest
from scipy import stats

from app.evaluation.statistics import compare_policies, interval


def test_the_statistic_is_the_textbook_one_when_there_are_no_ties():
    table = np.random.default_rng(0).normal(size=(12, 3)) + np.array([0, 0.5, 1])
    n, k = table.shape
    ranks = stats.rankdata(table - table.mean(axis=1, keepdims=True)).reshape(n, k)
    above = (ranks.sum(axis=0) ** 2).sum() - k * n**2 / 4 * (k * n + 1) ** 2
    below = k * n * (k * n + 1) * (2 * k * n + 1) / 6 - (ranks.sum(axis=1) ** 2).sum() / k
    result = compare_policies(dict(zip("abc", table.T, strict=True)))
    assert result["statistic"] == pytest.approx((k - 1) * above / below)
    assert result["p_value"] == pytest.approx(np.exp(-result["statistic"] / 2))


def test_nemenyi_for_two_policies_is_the_normal_sign_test():
    # 70 wins in 100 are four standard errors from even.
    result = compare_policies({"fast": [1] * 70 + [3] * 30, "slow": [2] * 100})
    assert result["mean_ranks"] == pytest.approx({"fast": 1.3, "slow": 1.7})
    assert result["nemenyi"]["fast"]["slow"] == pytest.approx(2 * stats.norm.sf(4), rel=1e-3)


def test_only_the_policy_that_differs_is_told_apart():
    days = np.random.default_rng(1).poisson([3, 3, 4], size=(400, 3))
    result = compare_policies(dict(zip(("a", "b", "slow"), days.T, strict=True)))
    assert result["p_value"] < 0.001
    assert result["nemenyi"]["slow"]["a"] < 0.001 < 0.05 < result["nemenyi"]["a"]["b"]


def test_equal_policies_with_many_ties_are_told_apart_one_time_in_twenty():
    days = 1 + np.random.default_rng(2).binomial(1, 0.1, size=(400, 2, 200))
    alarms = [compare_policies({"a": a, "b": b})["p_value"] < 0.05 for a, b in days]
    assert 0.025 < np.mean(alarms) < 0.08


@pytest.mark.parametrize("days", [[], [1], [1, 4, 2]])
def test_identical_policies_do_not_differ(days):
    result = compare_policies({"a": days, "b": days, "c": days})
    assert (result["p_value"], result["nemenyi"]["a"]["b"]) == (1, 1)
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_the_interval_is_students():
    assert interval([1, 2, 3]) == pytest.approx([2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5], 1e-4)
    assert interval([5]) == [5, 5]
