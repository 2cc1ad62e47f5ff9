"""To and from lmfit.Parameters."""

import math
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from heliofit.errors import refusal
from heliofit.identify.covariance import Covariance
from heliofit.identify.problem import Problem
from heliofit.models.base import Model


def to_lmfit(problem: Problem, values: Mapping[str, float], covariance: Covariance) -> Any:
    import lmfit

    parameters, names = lmfit.Parameters(), _accepted([p.name for p in problem.model.parameters])
    for p in problem.parameters:
        if p.name not in values:
            continue
        parameters.add(names[p.name], values[p.name], vary=p.fitted, min=p.min, max=p.max)
        theirs = parameters[names[p.name]]
        theirs.stderr = p.u
        if p.fitted:
            i = problem.names.index(p.name)
            theirs.stderr = float(covariance.u[i])
            others = zip(problem.names, covariance.correlation[i].tolist(), strict=True)
            theirs.correl = {names[other]: r for other, r in others if other != p.name}
    return parameters


def as_table(parameters: Any, model: Model, as_starts: bool = True) -> Any:
    """lmfit.Parameters as a [parameters] table, of starts or of results. Anything else is returned as it is."""
    lmfit = sys.modules.get("lmfit")
    if lmfit is None or not isinstance(parameters, lmfit.Parameters):
        return parameters
    ours = {theirs: own for own, theirs in _accepted([p.name for p in model.parameters]).items()}
    table = {}
    for name, p in parameters.items():
        if p.expr:
            raise refusal(
                "parameter-expression",
                "{name} is tied to others by the expression '{expression}', which a fit cannot follow",
                "Hold it with vary=False, or write the tie into a model of your own.",
                place=f"parameters.{name}",
                name=name,
                expression=p.expr,
            )
        is_free = p.vary and as_starts
        numbers = {"value": p.value, "min": p.min, "max": p.max, "u": None if is_free else p.stderr}
        entry = {key: float(x) for key, x in numbers.items() if x is not None and not math.isinf(x)}
        table[ours.get(name, name)] = entry | {"fixed": not is_free}
    return table


def _accepted(names: Sequence[str]) -> dict[str, str]:
    """lmfit takes only names that Python could: "kb_52.5" becomes "kb_52_5", and "lambda" "lambda_"."""
    from lmfit.parameter import valid_symbol_name

    accepted = {name: name for name in names if valid_symbol_name(name)}
    for name in (name for name in names if name not in accepted):
        other = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
        while not valid_symbol_name(other) or other in accepted.values():
            other += "_"
        accepted[name] = other
    return accepted
