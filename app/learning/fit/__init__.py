"""Who would fix a bug, how long they would take, and what their time is worth."""

from app.learning.fit.learner import learn_fit
from app.learning.fit.model import FitModel

__all__ = ["FitModel", "learn_fit"]
