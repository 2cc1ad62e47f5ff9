"""What every analysis returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from heliofit.messages import phrase

# Remedies that several analyses give.
NOT_FOR_A_PRODUCT = phrase("Do not quote them for a product.")
USE_A_WEATHER_FILE = phrase("For a figure that others must reproduce, use a weather file.")

R = TypeVar("R", covariant=True)
T = TypeVar("T")


@dataclass(frozen=True)
class Outcome(Generic[R]):
    """An analysis that the study does not ask for gives an empty record, or None."""

    record: R
    warnings: Sequence[str] = ()


@dataclass
class Collected:
    """The warnings of several outcomes, each once."""

    warnings: list[str] = field(default_factory=list)

    def take(self, outcome: Outcome[T]) -> T:
        self.warnings = list(dict.fromkeys([*self.warnings, *outcome.warnings]))
        return outcome.record

    def outcome(self, record: T) -> Outcome[T]:
        return Outcome(record, self.warnings)
