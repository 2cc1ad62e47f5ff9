"""Coverage factors and coverage probabilities, which are easily typed for each other."""

from statistics import NormalDist
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from heliofit.errors import refusal

_LARGEST_USUAL = 7.0
_LARGER_STUDENT = (9.92, 12.71, 13.97)  # two degrees of freedom at 99 %; one at 95 % and at 95.45 %


def checked_factor(k: float) -> float:
    if 1 <= k <= _LARGEST_USUAL or any(abs(k - known) < 0.05 for known in _LARGER_STUDENT):
        return k
    probability = k if k < 1 else k / 100
    if not 0.6 < probability < 1:
        raise refusal(
            "coverage-factor-implausible",
            "{k:g} cannot be a coverage factor",
            "It is the number of standard uncertainties in the stated figure, usually 2. Did you mean 2?",
            k=k,
        )
    exact = NormalDist().inv_cdf((1 + probability) / 2)
    raise refusal(
        "coverage-factor-is-probability",
        "k = {k:g} is a probability, not a coverage factor",
        "For a coverage of {percent:g} %, did you mean {meant:.3g}?",
        k=k,
        percent=100 * probability,
        meant=round(exact) if abs(exact - round(exact)) < 0.05 else exact,
    )


def _not_a_factor(given: Any) -> Any:
    if isinstance(given, int | float) and 1 <= given <= 4:
        raise refusal(
            "coverage-is-factor",
            "{given:g} is a coverage factor, not a probability",
            "It is a fraction of 1: did you mean {meant:.4g}?",
            given=given,
            meant=2 * NormalDist().cdf(given) - 1,
        )
    return given


CoverageFactor = Annotated[float, Field(gt=0), AfterValidator(checked_factor)]
CoverageProbability = Annotated[float, Field(ge=0.5, lt=1), BeforeValidator(_not_a_factor)]
