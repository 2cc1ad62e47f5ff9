"""What a run drew at random. A script can ask for it, but results.json does not hold it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from heliofit.analyses.inference_data import inference_data, stored_inference_data
from heliofit.analyses.samples import Samples, samples_of
from heliofit.deferred import pd
from heliofit.errors import InputError, refusal, suggest
from heliofit.identify.mcmc import Chains
from heliofit.results import records
from heliofit.study.opened import OpenStudy, computing

_METHODS = ("monte-carlo", "mcmc")


@dataclass(frozen=True)
class Drawn:
    """Results are equal whatever they have of this."""

    samples: dict[str, Samples] = field(default_factory=dict, compare=False)
    file: Path | None = field(default=None, compare=False)  # of the chains
    chains: Chains | None = field(default=None, compare=False)
    seed: int = field(default=1, compare=False)

    @classmethod
    def by(cls, opened: OpenStudy, file: Path | None = None) -> Self:
        return cls(samples_of(opened), file, opened.chains, opened.study.seed)

    def __reduce__(self) -> tuple[Any, ...]:
        """The chains hold the model, and one of the user's own may not survive pickling."""
        return type(self), (self.samples, self.file)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def frame(self, method: str, budgets: list[records.Budget]) -> pd.DataFrame:
        if method not in _METHODS:
            raise refusal(
                "samples-method-unknown", "'{name}' draws no samples", suggest(method, _METHODS), name=method
            )
        if method in self.samples:
            return self.samples[method].to_frame()
        if any(budget.method == method for budget in budgets):
            raise refusal(
                "samples-not-stored",
                "stored results do not keep their samples",
                "Run the study with heliofit.run: the same seed gives the same samples.",
            )
        if method == "mcmc":
            raise _no_posterior()
        raise refusal(
            "monte-carlo-not-run",
            "Monte Carlo was not run, so there are no samples of it",
            'Give methods=["monte-carlo"] to heliofit.budget, or under [uncertainty]. For those of a posterior, call '
            'samples("mcmc").',
        )

    def for_arviz(self, record: records.PosteriorRecord | None = None) -> Any:
        if self.chains:
            with computing():
                return inference_data(self.chains, self.seed)
        if record is None:
            raise _no_posterior()
        if self.file is None:
            raise refusal(
                "chains-not-kept",
                "this copy of the results has lost its chains",
                "Give heliofit.run a folder, where it stores them.",
            )
        return stored_inference_data(self.file, record)


def _no_posterior() -> InputError:
    return refusal(
        "posterior-not-sampled",
        "no posterior was sampled",
        'Fit with method="mcmc". If you did, the messages say why there is none.',
    )
