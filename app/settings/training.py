from typing import Literal, Self

from pydantic import Field, model_validator

from app.settings.section import Section

_MOST_SIMULATED_DAYS = 10_000_000


class TrainingSettings(Section):
    """How the values are learned. Where the paper has a default it is ours, except for N."""

    discount: float = Field(default=0.99, gt=0, lt=1)
    """γ: what a cost one day later counts for."""
    horizon: int = Field(default=30, ge=2, le=365)
    """T: the days in a training episode, and the scale of the linear postponement cost."""
    postponement: Literal["linear", "exponential"] = "linear"
    """The cost of a day's wait: (T − days left) / T, or 0.9 to the power of the days left."""
    iterations: int = Field(default=1000, ge=1, le=100_000)
    """N: the episodes of `adp-constant`, `adp-harmonic` and `adp-bakf`. The paper runs 20,000."""
    decline_chance: float = Field(default=0.75, ge=0, lt=1)
    """ε: the chance that a simulated developer declines a bug in those episodes."""
    validation_every: int = Field(default=100, ge=1, le=100_000)
    """M: the episodes between two runs of the frozen values on a fixed path."""
    validation_days: int = Field(default=30, ge=1, le=3650)
    """The length of that path."""
    constant_step: float = Field(default=0.5, gt=0, le=1)
    """The step size of `adp-constant`."""
    harmonic_scale: float = Field(default=25, gt=0, le=100_000)
    """The larger this is, the slower the step size of `adp-harmonic` falls."""
    harmonic_floor: float = Field(default=0.05, ge=0, le=1)
    """The least step size of `adp-harmonic`."""
    bakf_first_error_step: float = Field(default=0.01, gt=0, le=1)
    """The weight with which `adp-bakf` starts to average its errors."""
    bakf_error_step: float = Field(default=0.2, gt=0, lt=1)
    """The limit of that weight."""
    sweep_passes: int = Field(default=14, ge=1, le=200)
    """The passes of `adp-sweep`, each of up to 192 episodes."""
    patience: float = Field(default=0.0, ge=0, le=0.9)
    """The share of the postponement cost that `adp-sweep` overlooks, to wait for a faster fix."""
    evaluation_seeds: int = Field(default=5, ge=1, le=30)
    """How many times an evaluation under the paper's protocol learns and replays."""

    @model_validator(mode="after")
    def _finishes(self) -> Self:
        validations = self.iterations // self.validation_every
        days = self.iterations * self.horizon + validations * self.validation_days
        if days > _MOST_SIMULATED_DAYS:
            raise ValueError(
                f"these settings simulate {days:,} days and the limit is "
                f"{_MOST_SIMULATED_DAYS:,}; lower iterations or horizon, or validate less often"
            )
        return self
