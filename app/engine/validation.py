"""The paper's inner simulation: the frozen values on a fixed path, as training goes on."""

from typing import TypedDict

import numpy as np

from app.engine.environment import Environment
from app.engine.paths import sample_paths
from app.engine.simulator import realised_costs, simulate
from app.engine.values import Values
from app.settings.training import TrainingSettings

_PATHS = 10


class Convergence(TypedDict):
    iterations: list[int]
    costs: list[float]
    """The discounted cost of the fixed path, as a mean over ten such paths."""
    values: list[float]
    """The value of a bug of the commonest topic that has waited one day."""


class Validation:
    def __init__(
        self, environment: Environment, settings: TrainingSettings, random: np.random.Generator
    ) -> None:
        self._environment, self._settings = environment, settings
        days = settings.validation_days
        # Without days to drain the queue, a policy would gain by leaving its last bugs unfixed.
        self._paths = sample_paths(environment, random, count=_PATHS, days=days, drain_days=days)
        self._topic = int(environment.arrivals.sum(axis=0).argmax())
        self._due = np.array([environment.usual_due - 1])
        self.convergence = Convergence(iterations=[], costs=[], values=[])

    def record(self, iteration: int, values: Values) -> None:
        outcome = simulate(values, self._environment.fixing_days, self._paths)
        costs = realised_costs(outcome, self._paths, self._settings, self._settings.discount)
        value = values.bug_values[self._topic, values.due_cells(self._due)[0]]
        self.convergence["iterations"].append(iteration)
        self.convergence["costs"].append(round(float(costs.sum()) / _PATHS, 4))
        self.convergence["values"].append(round(float(value), 4))
