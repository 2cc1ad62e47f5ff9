"""NIST's Statistical Reference Datasets, fitted through the public interface as a user's model."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy import cos, exp, pi, sin

import heliofit
from validation.common import reference_data, table, verdict


def _rational(b: Any, x: Any) -> Any:
    return (b[0] + b[1] * x + b[2] * x**2 + b[3] * x**3) / (1 + b[4] * x + b[5] * x**2 + b[6] * x**3)


def _peaks(b: Any, x: Any) -> Any:
    return b[0] * exp(-b[1] * x) + sum(b[i] * exp(-(((x - b[i + 1]) / b[i + 2]) ** 2)) for i in (2, 5))


def _decays(b: Any, x: Any) -> Any:
    return sum(b[i] * exp(-b[i + 1] * x) for i in (0, 2, 4))


def _cycles(b: Any, x: Any) -> Any:
    terms = ((12, b[1], b[2]), b[3:6], b[6:9])
    return b[0] + sum(c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period) for period, c, s in terms)


def _rise(b: Any, x: Any) -> Any:
    return b[0] * (1 - exp(-b[1] * x))


def _polynomial(b: Any, x: Any) -> Any:
    return sum(coefficient * x**power for power, coefficient in enumerate(b))


NONLINEAR: dict[str, Callable[..., Any]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _rise,
    "Chwirut1": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _cycles,
    "Gauss1": _peaks,
    "Gauss3": _peaks,
    "Hahn1": _rational,
    "Lanczos1": _decays,
    "Lanczos3": _decays,
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": _rise,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Thurber": _rational,
}
LINEAR: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("Filip", "Norris", "Pontius", *(f"Wampler{i}" for i in range(1, 6))), _polynomial),
    **dict.fromkeys(("NoInt1", "NoInt2"), lambda b, x: b[0] * x),
    "Longley": lambda b, *xs: b[0] + sum(c * x for c, x in zip(b[1:], xs, strict=True)),
}


@dataclass(frozen=True)
class Digits:
    """The fewest correct digits among the parameters, and among their standard deviations."""

    values: float
    deviations: float
    converged: bool


def certified_digits(folder: Path, name: str, start: int = 0) -> Digits:
    lines = (folder / f"{name}.dat").read_text().splitlines()
    found = (re.match(r"\s+[bB]\d+\s+=?\s*([-\d].*)", line) for line in lines[:60])
    certified = np.array([match[1].split() for match in found if match], float)
    data = np.loadtxt(lines[60:])
    names = ["y", *(f"x{i}" for i in range(1, data.shape[1]))]
    frame = pd.DataFrame(data, columns=names)
    if name == "Nelson":
        frame["y"] = np.log(frame["y"])
    starts = certified[:, start] if name in NONLINEAR else np.ones(len(certified))

    class Reference(heliofit.Model):
        parameters = tuple(heliofit.Parameter(f"b{i}", start=value) for i, value in enumerate(starts))
        channels = tuple(names)

        def evaluate(self, p: Any, rows: Any) -> Any:
            b = [p[parameter.name] for parameter in self.parameters]
            return (NONLINEAR | LINEAR)[name](b, *(rows[x] for x in names[1:]))

    fit = heliofit.fit(heliofit.prepare(Reference(), frame), method="lm" if name in NONLINEAR else "linear")
    return Digits(
        _digits(fit.theta, certified[:, -2]), _digits(fit.covariance.u, certified[:, -1]), fit.converged
    )


def _digits(found: np.ndarray, certified: np.ndarray) -> float:
    error = np.abs(found - certified) / np.where(certified == 0, 1, np.abs(certified))
    return float(-np.log10(max(error.max(), 1e-11)))


def section() -> str:
    folder, rows = reference_data() / "nist", []
    for name in NONLINEAR:
        both = [certified_digits(folder, name, start) for start in (0, 1)]
        values, deviations = min(d.values for d in both), min(d.deviations for d in both)
        met = values >= 4 and (deviations >= 3 or name == "Lanczos1")
        rows.append([name, "lm", f"{values:.1f}", f"{deviations:.1f}", verdict(met)])
    for name in sorted(LINEAR):
        d = certified_digits(folder, name)
        rows.append(
            [
                name,
                "linear",
                f"{d.values:.1f}",
                f"{d.deviations:.1f}",
                verdict(min(d.values, d.deviations) >= 5),
            ]
        )
    return f"""# NIST reference regressions

Correct digits against NIST's certified values, for the worst parameter and the worse of the two starts, with default
settings (counted up to 11). Targets: 4 digits in the values and 3 in the deviations for nonlinear sets, 5 for linear
ones. Lanczos1's residuals are rounding error, so its deviations have no target.

{table(["set", "method", "values", "deviations", "target"], rows)}"""
