from dataclasses import replace

import numpy as np

from app.learning.fit.slots import Arrivals, learn_slot_prices
from app.planning.policies.adp_fit import NOBODY, Demands, Offers, choose
from app.planning.policies.openings import Openings, Schedule
from app.settings.project import ProjectSettings

SETTINGS = ProjectSettings()
EXPERT, OTHER = 0, 1


def arrivals(slots):
    """Hard bugs need the expert, who is also a shade better at the easy ones. Each takes 5 days."""
    hard = np.random.default_rng(0).random(80) < 0.4
    costs = np.column_stack([np.zeros(80), np.where(hard, 3.0, 0.1)])
    return Arrivals(3 * np.arange(80), costs, np.full((80, 2), 5.0), np.array(slots))


def test_a_scarce_expert_is_priced_and_the_replay_gets_cheaper():
    prices, curves = learn_slot_prices(arrivals([1, 5]), 1.0, SETTINGS, 0)
    assert prices[EXPERT] > 0.025 > 0 == prices[OTHER]
    assert curves["costs"][-1] < 0.9 * curves["costs"][0]


def test_slots_that_never_run_out_cost_nothing():
    prices, _ = learn_slot_prices(arrivals([5, 5]), 1.0, SETTINGS, 0)
    assert not prices.any()


def test_the_price_keeps_the_expert_free_for_the_bugs_that_need_them():
    prices, _ = learn_slot_prices(arrivals([1, 5]), 1.0, SETTINGS, 0)
    demands = Demands(np.array([7, 7]), np.array([7, 7]), np.zeros(2, bool), np.full(2, NOBODY))
    openings = Openings.of([Schedule(5, [], 5, int)] * 2)
    easy_and_hard = np.exp([[0, -0.1], [0, -3.0]]) / 2
    priced = Offers(easy_and_hard, np.full((2, 2), 5.0), np.zeros(2), prices, 5.0)
    unpriced = replace(priced, slot_prices=np.zeros(2))
    assert choose(demands, unpriced, openings, SETTINGS).developers.tolist() == [EXPERT, EXPERT]
    assert choose(demands, priced, openings, SETTINGS).developers.tolist() == [OTHER, EXPERT]
