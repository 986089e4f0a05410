from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.evaluation.guard import judge
from app.learning.topics import TopicModel
from tests.learning.projects import QUICK, TODAY, fix, sample_bugs, sample_model, train

EARLIER = TODAY - timedelta(120)


def with_fit(model, **changes):
    return replace(model, fit=replace(model.fit, **changes))


def backwards(model):
    """A model that takes the slowest developer for the fastest."""
    days = model.values.fixing_days
    return replace(model, values=replace(model.values, fixing_days=days.max() + 1 - days))


@pytest.mark.parametrize("policy", ["adp-sweep", "adp-fit"])
def test_an_ordinary_retraining_passes(policy):
    verdict = judge(sample_model(policy), sample_model(policy, EARLIER), QUICK, 0)
    assert verdict.passed
    assert {"candidate", "active", "myopic"} <= set(verdict.costs)


@pytest.mark.parametrize("policy", ["adp-sweep", "adp-fit"])
def test_a_model_meets_itself_on_the_same_paths(policy):
    model = sample_model(policy)
    costs = judge(model, model, QUICK, 0).costs
    assert costs["candidate"] == costs["active"]


def test_the_active_models_topics_are_matched_by_their_words_and_not_their_numbers():
    model = sample_model("adp-sweep")
    order = np.roll(np.arange(model.topics.count), 2)
    renumbered = replace(
        model,
        topics=TopicModel(model.topics.vocabulary, model.topics.weights[order]),
        values=model.values.rearranged(np.arange(len(model.developers)), order),
    )
    costs = judge(model, renumbered, QUICK, 0).costs
    assert costs["candidate"] == costs["active"]


def test_a_first_model_that_is_clearly_worse_than_myopic_fails():
    verdict = judge(backwards(sample_model("myopic")), None, QUICK, 0)
    assert not verdict.passed
    assert "more than myopic" in verdict.reason
    assert f"{verdict.costs['candidate']:.2f}" in verdict.reason


def test_a_fit_model_that_names_the_wrong_people_fails_though_it_believes_itself():
    model = sample_model()
    verdict = judge(with_fit(model, weights=-model.fit.weights), None, QUICK, 0)
    assert not verdict.passed
    assert "more than an untrained model" in verdict.reason


def test_a_fit_model_that_prices_its_experts_out_fails_against_the_active_one():
    model = sample_model()
    prices = dict.fromkeys(("demo-alder", "demo-fir", "demo-maple", "demo-rowan"), 9.0)
    verdict = judge(with_fit(model, prices=prices), model, QUICK, 0)
    assert not verdict.passed
    assert verdict.costs["candidate"] > 1.25 * verdict.costs["active"]


def test_a_good_model_replaces_a_bad_one():
    model = sample_model()
    assert judge(model, with_fit(model, weights=-model.fit.weights), QUICK, 0).passed


@pytest.mark.parametrize(("new", "old"), [("myopic", "adp-fit"), ("adp-fit", "myopic")])
def test_a_change_between_speed_and_fit_is_the_teams_choice(new, old):
    verdict = judge(sample_model(new), sample_model(old), QUICK, 0)
    assert verdict.passed
    assert "active" not in verdict.costs
    assert "left out" in verdict.reason


def test_an_active_model_with_other_people_and_no_topics_can_be_compared():
    strangers = train([fix(n) for n in range(9)], "myopic")
    verdict = judge(sample_model("myopic"), strangers, QUICK, 0)
    assert verdict.passed
    assert verdict.costs["active"] > verdict.costs["candidate"]


@pytest.mark.parametrize("bugs", [12, 30, 60, 150])
def test_a_young_project_is_not_refused_its_model(bugs):
    assert judge(train(sample_bugs()[-bugs - 12 :]), None, QUICK, 0).passed
