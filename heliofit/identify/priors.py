"""What is believed of a parameter before the test."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heliofit.arrays import Array
from heliofit.errors import refusal
from heliofit.settings import Settings


class Prior(Settings):
    """Within the parameter's bounds. `mean` and `sd` are those of the parameter, also for a lognormal."""

    distribution: Literal["normal", "lognormal", "uniform"] = "normal"
    mean: float | None = None
    sd: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.distribution == "uniform":
            if self.mean is not None or self.sd is not None:
                raise refusal(
                    "uniform-prior-has-moments",
                    "a uniform prior has no mean or sd",
                    "Give the parameter a min and a max.",
                    page="Give the parameter a “Lower bound” and an “Upper bound”.",
                )
        elif self.mean is None or self.sd is None:
            raise refusal(
                "prior-incomplete",
                "the prior needs a mean and an sd",
                "Write prior = {{ mean = ..., sd = ... }}.",
                page="Give both its “Mean” and its “Standard deviation”.",
            )
        elif self.distribution == "lognormal" and self.mean <= 0:
            raise refusal(
                "prior-mean-not-positive", "a lognormal prior needs a positive mean", "Use a normal one."
            )
        return self

    def log_density(self, values: Array) -> Array:
        """Up to a constant."""
        if self.mean is None or self.sd is None:
            return np.zeros(len(values))
        if self.distribution == "normal":
            return -0.5 * ((values - self.mean) / self.sd) ** 2
        variance = np.log1p((self.sd / self.mean) ** 2)
        logs = np.log(np.maximum(values, 1e-300))
        return np.where(
            values > 0, -((logs - np.log(self.mean) + variance / 2) ** 2) / (2 * variance) - logs, -np.inf
        )
