"""What waiting costs, and what it costs to keep a developer from other bugs."""

import numpy as np

from app.engine.arrays import FloatArray, IntArray
from app.settings.training import TrainingSettings

_EXPONENTIAL_BASE = 0.9
# At 38,000 a day the cost outweighs any fixing time, and further growth would swamp a solver.
_EXPONENTIAL_STOPS_AT = -100


def postponement_cost(due: IntArray, settings: TrainingSettings) -> FloatArray:
    """The paper's f: the cost of leaving until tomorrow a bug with `due` days left.

    It is linear (Equation 9) or exponential (Equation 18). The linear cost stops at zero, or a bug
    due beyond the horizon T would be paid to wait.
    """
    if settings.postponement == "exponential":
        return np.power(_EXPONENTIAL_BASE, np.maximum(due, _EXPONENTIAL_STOPS_AT))
    return np.maximum(1 - due / settings.horizon, 0.0)


def occupation_cost(
    price: FloatArray | float, days: IntArray | FloatArray, discount: float
) -> FloatArray:
    """price × (γ + γ² + … + γ^(days − 1)): the later days that an assignment takes up."""
    return np.asarray(price * (discount - discount**days) / (1 - discount), dtype=np.float64)
