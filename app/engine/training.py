from dataclasses import dataclass

import numpy as np

from app.domain import PolicyName, Progress, no_progress
from app.engine.environment import Environment
from app.engine.forward_pass import forward_pass
from app.engine.paths import sample_paths
from app.engine.sweep import sweep
from app.engine.validation import Convergence, Validation
from app.engine.values import Values
from app.settings.training import TrainingSettings

_STAGE = "Learning values"


@dataclass(frozen=True, slots=True)
class Training:
    values: Values
    convergence: Convergence


def train_values(
    environment: Environment,
    policy: PolicyName,
    settings: TrainingSettings,
    seed: int,
    progress: Progress = no_progress,
) -> Training:
    """`adp-fit` gets the values of `adp-sweep`. For one seed, all policies validate alike."""
    if policy == "myopic":
        nothing = Convergence(iterations=[], costs=[], values=[])
        return Training(Values.myopic(environment, settings), nothing)
    validation_random, random = np.random.default_rng(seed).spawn(2)
    validation = Validation(environment, settings, validation_random)
    values = Values.untrained(environment, settings)
    validation.record(0, values)
    if policy in ("adp-sweep", "adp-fit"):
        for n in range(12):
            paths = sample_paths(environment, random, count=64, days=settings.horizon)
            values = sweep(values, environment, paths, 1 if n < 2 else 0.4)
            validation.record((n + 1) * 64, values)
            progress(_STAGE, (n + 1) / 12)
        return Training(values, validation.convergence)
    for iteration, values in enumerate(forward_pass(environment, policy, settings, random), 1):
        if iteration % settings.validation_every == 0 or iteration == settings.iterations:
            validation.record(iteration, values)
        progress(_STAGE, iteration / settings.iterations)
    return Training(values, validation.convergence)
