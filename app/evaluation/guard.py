"""Keeps a clearly worse model from being activated."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import FloatArray, IntArray
from app.engine.simulator import compare
from app.engine.values import Values
from app.evaluation.guard_replay import replay_recent_fixes
from app.learning.model import Model
from app.learning.topics import TopicModel
from app.settings.project import ProjectSettings

MARGIN = 0.1
FIT_MARGIN = 0.25
"""Wider, because prices give up some cost on purpose, to spread the load."""
_STANDARD_ERRORS = 3
_RIVALS = {"active": "the active model", "myopic": "myopic", "untrained": "an untrained model"}


@dataclass(frozen=True, slots=True)
class Verdict:
    passed: bool
    reason: str
    costs: dict[str, float]
    """The mean cost per bug of `candidate`, and of each rival that it met."""


def judge(candidate: Model, active: Model | None, settings: ProjectSettings, seed: int) -> Verdict:
    """Runs the candidate, the active model and `myopic` on the same paths of the candidate's world.

    The candidate fails if it costs more than a rival by both the margin and more than chance.
    """
    aside = ""
    if active and (active.values is None) != (candidate.values is None):
        aside = f" The active model was left out: {active.policy} counts cost differently."
        active = None
    if candidate.values:
        samples = _simulate(candidate, candidate.values, active, settings, seed)
        where, margin = "On the same simulated paths", MARGIN
    else:
        samples = replay_recent_fixes(candidate, active, settings, seed)
        if not samples:
            return Verdict(True, "There are too few fixes to compare models on.", {})
        bugs = len(samples["candidate"])
        where, margin = f"On a replay of the last {bugs} fixed bugs", FIT_MARGIN

    costs = {name: round(float(sample.mean()), 3) for name, sample in samples.items()}
    rivals = [name for name in _RIVALS if name in samples]
    better = [name for name in rivals if _is_worse(samples["candidate"], samples[name], margin)]
    against = ", ".join(f"{costs[name]:.2f} for {_RIVALS[name]}" for name in rivals)
    figures = f"{where}, a bug costs {costs['candidate']:.2f} days, against {against}.{aside}"
    if not better:
        return Verdict(True, figures, costs)
    best = min(better, key=costs.__getitem__)
    excess = costs["candidate"] / costs[best] - 1
    return Verdict(False, f"It costs {excess:.0%} more than {_RIVALS[best]}. {figures}", costs)


def _is_worse(candidate: FloatArray, rival: FloatArray, margin: float) -> bool:
    excess = candidate - rival
    chance = _STANDARD_ERRORS * excess.std(ddof=1) / np.sqrt(len(excess))
    return bool(excess.mean() > max(margin * rival.mean(), chance))


def _simulate(
    candidate: Model, values: Values, active: Model | None, settings: ProjectSettings, seed: int
) -> dict[str, FloatArray]:
    environment = candidate.environment
    policies = {"candidate": values, "myopic": Values.myopic(environment, settings.training)}
    if active and active.values:
        rows = {login.casefold(): row for row, login in enumerate(active.developers)}
        developers = np.array([rows.get(login.casefold(), -1) for login in candidate.developers])
        topics = _nearest_topics(candidate.topics, active.topics)
        policies["active"] = active.values.rearranged(developers, topics)
    return compare(environment, policies, settings.training, seed)


def _nearest_topics(new: TopicModel, old: TopicModel) -> IntArray:
    """For each new topic, the old one whose words are most like its own."""
    _, in_new, in_old = np.intersect1d(new.vocabulary, old.vocabulary, return_indices=True)
    new_words, old_words = (np.sqrt(m.weights / m.weights.sum(1)[:, None]) for m in (new, old))
    nearest: IntArray = (new_words[:, in_new] @ old_words[:, in_old].T).argmax(axis=1)
    return nearest
