from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from app.domain import PolicyName, Progress, no_progress
from app.engine.environment import Environment
from app.engine.forward_pass import forward_pass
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
    """For any policy but `adp-fit`. For one seed, all policies validate alike."""
    if policy == "myopic":
        nothing = Convergence(iterations=[], costs=[], values=[])
        return Training(Values.myopic(environment, settings), nothing)
    validation_random, random = np.random.default_rng(seed).spawn(2)
    validation = Validation(environment, settings, validation_random)
    values = Values.untrained(environment, settings)
    # Sums shared between threads round differently with the number of cores.
    with threadpool_limits(1):
        validation.record(0, values)
        if policy == "adp-sweep":
            for done, (episodes, values) in enumerate(sweep(environment, settings, random), 1):
                validation.record(episodes, values)
                progress(_STAGE, done / settings.sweep_passes)
        else:
            for done, values in enumerate(forward_pass(environment, policy, settings, random), 1):
                if done % settings.validation_every == 0 or done == settings.iterations:
                    validation.record(done, values)
                progress(_STAGE, done / settings.iterations)
    return Training(values, validation.convergence)
