"""fit.intervals: the profile and the bootstrap."""

import numpy as np

from heliofit.analyses.outcome import Outcome
from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import SIMPLIFY
from heliofit.identify.intervals import bootstrap, profile_intervals
from heliofit.messages import Message
from heliofit.parallel import Workers
from heliofit.results.records import Interval
from heliofit.study.opened import OpenStudy

_FAILURES_ALLOWED = 0.05


def analyse(opened: OpenStudy) -> Outcome[dict[str, dict[str, Interval]]]:
    fit = opened.least_squares
    return other_intervals(fit, opened.study.seed, opened.workers) if fit else Outcome({})


def other_intervals(fit: Fit, seed: int, workers: Workers) -> Outcome[dict[str, dict[str, Interval]]]:
    """95 % intervals by method and parameter."""
    intervals, warnings, settings = {}, [], fit.settings
    if "profile" in settings.intervals:
        ends = [
            [end if np.isfinite(end) else None for end in pair]
            for pair in profile_intervals(fit, 0.95, workers)
        ]
        intervals["profile"] = {
            name: Interval(low=low, high=high) for name, (low, high) in zip(fit.names, ends, strict=True)
        }
    if "bootstrap" in settings.intervals:
        draws, unit = bootstrap(fit, settings.bootstrap_samples, settings.bootstrap_by, seed, workers)
        good = draws[np.isfinite(draws).all(axis=1)]
        if failed := len(draws) - len(good):
            warnings.append(
                Message.doubt(
                    "bootstrap-refits-failed",
                    "The refit failed in {failed} of {samples} bootstrap samples.",
                    SIMPLIFY,
                    failed=failed,
                    samples=len(draws),
                )
            )
        if failed <= _FAILURES_ALLOWED * len(draws):
            lows, highs = np.quantile(good, [0.025, 0.975], axis=0)
            intervals["bootstrap"] = {
                name: Interval(low=low, high=high, u=u, resampled=unit)
                for name, low, high, u in zip(fit.names, lows, highs, good.std(axis=0, ddof=1), strict=True)
            }
    return Outcome(intervals, warnings)
