"""fit.intervals at work."""

import numpy as np

from heliofit.identify.estimate import Fit
from heliofit.identify.intervals import bootstrap, profile_intervals
from heliofit.parallel import Workers
from heliofit.study.results import Interval

_FAILURES_ALLOWED = 0.05


def other_intervals(
    fit: Fit, seed: int, workers: Workers
) -> tuple[dict[str, dict[str, Interval]], list[str]]:
    """95 % intervals by method and parameter, and warnings."""
    found, warnings, settings = {}, [], fit.settings
    if "profile" in settings.intervals:
        ends = [
            [end if np.isfinite(end) else None for end in pair]
            for pair in profile_intervals(fit, 0.95, workers)
        ]
        found["profile"] = {
            name: Interval(low=low, high=high) for name, (low, high) in zip(fit.names, ends, strict=True)
        }
    if "bootstrap" in settings.intervals:
        draws, unit = bootstrap(fit, settings.bootstrap_samples, settings.bootstrap_by, seed, workers)
        good = draws[np.isfinite(draws).all(axis=1)]
        if failed := len(draws) - len(good):
            warnings.append(f"The refit failed in {failed} of {len(draws)} bootstrap samples.")
        if failed <= _FAILURES_ALLOWED * len(draws):
            lows, highs = np.quantile(good, [0.025, 0.975], axis=0)
            found["bootstrap"] = {
                name: Interval(low=low, high=high, u=u, resampled=unit)
                for name, low, high, u in zip(fit.names, lows, highs, good.std(axis=0, ddof=1), strict=True)
            }
    return found, warnings
