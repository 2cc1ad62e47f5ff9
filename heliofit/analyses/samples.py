"""The trials behind the budgets, as a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from heliofit.arrays import Array
from heliofit.deferred import pd
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.chain import Chain, Measurand
from heliofit.uncertainty.monte_carlo import Trials
from heliofit.uncertainty.sources import Source
from heliofit.uncertainty.unseen import DAYS


@dataclass(frozen=True)
class Samples:
    """A row for each trial. Those that failed come last, with their deviations and no results."""

    columns: list[str]
    values: Array
    failed: int

    @classmethod
    def of(cls, chain: Chain, trials: Trials) -> Self:
        count = len(chain.measurands)
        inputs = [f"deviation.{name}" for source in trials.inputs.sources for name in _inputs(chain, source)]
        values = np.block(
            [
                [trials.results[:, :count], trials.deviations],
                [np.full((trials.failed, count), np.nan), trials.failures],
            ]
        )
        return cls([*map(_result, chain.measurands), *inputs], values, trials.failed)

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.values, columns=self.columns, copy=True).rename_axis("trial")
        return frame.assign(failed=frame.index >= len(frame) - self.failed)


def samples_of(opened: OpenStudy) -> dict[str, Samples]:
    """By method, what the study's analyses have drawn so far. They stay with it as its cached parts do."""
    samples: dict[str, Samples] = vars(opened).setdefault("samples", {})
    return samples


def _result(measurand: Measurand) -> str:
    if measurand.location is None:
        return measurand.name
    return f"{measurand.name}.{measurand.location}.{measurand.load_l_day:g}"


def _inputs(chain: Chain, source: Source) -> list[str]:
    parts = next((error.held for error in chain.unseen if error.source.name == source.name), ())
    if chain.fit and source.name in ("fit", DAYS):
        parts = tuple(chain.fit.names)
    if len(parts) == source.width:
        return [f"{source.name}.{part}" for part in parts]
    return [source.name] if source.width == 1 else [f"{source.name}.{i + 1}" for i in range(source.width)]
