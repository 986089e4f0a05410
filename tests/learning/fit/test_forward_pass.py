"""Learning the values, on mornings small enough to argue the answer."""

import numpy as np

from app.learning.fit.forward_pass import Mornings, choose_trust, learn_values
from app.learning.fit.lifetimes import Lifetimes
from app.learning.fit.values import SlotValues

DAYS = 400


def mornings(slots):
    """Every other day brings a close call. Every tenth brings a bug that needs the expert."""
    first = np.sort(np.concatenate([np.arange(0, DAYS, 2), np.arange(1, DAYS, 10)]))
    hard, team = first % 2 == 1, np.ones((DAYS + 30, 1), int)
    return Mornings(
        first=first,
        last=first + 8,
        fit=np.where(hard[:, None], [0.95, 0.05], [0.52, 0.48]),
        fix_chance=np.ones(len(first)),
        fixed=np.ones(len(first), bool),
        fixers=np.where(hard, 0, first // 2 % 2),
        lifetimes=Lifetimes(),
        slots=team * [slots, 50],
        demand=team * [3.0, 0.1],
        back_in=team * [0, 0],
    )


def test_a_scarce_expert_is_kept_for_the_bugs_that_need_them():
    *_, (values, _) = learn_values(mornings(1), range(300))
    assert values.prices[-1] > 2 > 0.1 > values.prices[0]
    trust, costs = choose_trust(mornings(1), range(300, DAYS), values)
    assert trust == 1
    assert costs[1] < costs[0] - 2


def test_slots_that_never_run_out_cost_nothing():
    *_, (values, _) = learn_values(mornings(50), range(300))
    assert values.price(np.array([3.0]), np.array([45])) == 0


def test_values_that_do_harm_on_held_out_mornings_are_not_trusted():
    assert choose_trust(mornings(50), range(300, DAYS), SlotValues((200.0,) * 6))[0] == 0
