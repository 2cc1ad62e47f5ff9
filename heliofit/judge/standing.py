"""Whether the data determine each parameter."""

from collections.abc import Iterator, Mapping

import numpy as np

from heliofit.identify.days import DayScatter
from heliofit.identify.estimate import Fit
from heliofit.identify.identifiability import SIMPLIFY, weakness_warnings
from heliofit.messages import Message, verbatim
from heliofit.uncertainty.unseen import whole_covariance


def whole_u(fit: Fit, days: DayScatter | None) -> dict[str, float]:
    """From the scatter and the days together. A value is judged by this."""
    return dict(zip(fit.names, np.sqrt(np.diag(whole_covariance(fit, days))).tolist(), strict=True))


def standing_warnings(fit: Fit, u: Mapping[str, float]) -> Iterator[Message]:
    """An undetermined parameter is a fault, unless it is a small part of the model, which the others make up for."""
    problem = fit.problem
    for i, (parameter, status) in enumerate(zip(problem.free, fit.status.values(), strict=True)):
        name, value = parameter.name, fit.values[parameter.name]
        is_open = status == "undetermined" or u[name] > max(abs(value), problem.scale[i])
        if (fit.linearised.blind[i].any() and fit.sampled is None and status != "at bound") or (
            is_open and not problem.model.is_minor(parameter)
        ):
            yield Message.fault(
                "parameter-left-open",
                "{parameter} is undetermined: these data do not fix it, and its value means little.",
                "Add data that show it, or hold it at a known value: {line}",
                page="Add data that show it, or give its “Value” and turn on “Hold it fixed”.",
                python="Add data that show it, or hold it fixed at a known value.",
                line=verbatim(f"{name} = {{ value = ..., fixed = true }}"),
                parameter=name,
            )
        elif status == "at bound" and name in problem.model.often_zero and abs(value) < 1e-3:
            yield Message.note(
                "parameter-at-zero",
                "{parameter} came out as zero, as it does for many sound systems. Its interval is one-sided.",
                parameter=name,
            )
        elif status == "at bound":
            declared = next(p for p in problem.model.parameters if p.name == name)
            is_the_models = (
                min(abs(value - declared.min), abs(value - declared.max)) <= 1e-2 * problem.scale[i]
            )
            yield Message.doubt(
                "parameter-at-bound",
                "{parameter} is at its bound of {bound:.4g}. Its uncertainty is the one it would have "
                "without the bound, and its interval is cut there.",
                "The data ask for a value that the model cannot have. Check the sensors, the columns and the clocks."
                if is_the_models
                else "Check that the bound is right.",
                parameter=name,
                bound=value,
            )
        elif status == "undetermined":
            yield Message.doubt(
                "parameter-undetermined",
                "{parameter} is undetermined: these data do not fix it, and its value means little.",
                SIMPLIFY,
                parameter=name,
            )
    yield from weakness_warnings(fit)
