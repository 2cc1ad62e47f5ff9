"""The figures of two runs of one study, side by side.

Computers round differently, so a figure counts as the same within a small part of its own uncertainty. Markov
chains part ways at the first such rounding, and then agree only as two samples do.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from heliofit.results.records import Results

SHARE_OF_U, SAMPLED_SHARE_OF_U = 0.01, 0.5
_PARTS = (
    *(
        "parameters",
        "derived",
        "predictions",
        "budgets",
        "conformity",
        "check",
        "rating",
        "intervals",
        "posterior",
    ),
    *("options", "changes", "morris", "sobol", "accuracy", "comparison", "plan"),
)
_IN_UNITS_OF_U = (
    "value",
    "values",
    "u",
    "interval",
    "intervals",
    "contribution",
    "gain",
    "ratio",
    "mean",
    "sd",
)
_WITHOUT_U = (
    *(
        "f_sol",
        "ql_mj",
        "qd_mj",
        "probability",
        "measured",
        "predicted",
        "low",
        "high",
        "s1",
        "st",
        "mu_star",
    ),
    *("largest_change", "u_f_sol", "left_out_rms"),
)
_DECISIONS = ("accepted", "verdict", "status")
_NAMING = ("quantity", "name", "source", "label", "location", "load_l_day", "level", "method")
_NOT_FIGURES = ("sensors", "points", "conditions", "traces", "draws", "changes")


@dataclass(frozen=True)
class Difference:
    """A figure that the second run gives otherwise.

    Attributes:
        figure: Its place in the results.
        issued: Its value in the archive.
        now: Its value in the second run; None if that has no such figure.
        u: Its standard uncertainty, if it has one.
        excess: The difference over what rounding could explain. Above 1, the figure is not reproduced.
    """

    figure: str
    issued: float | str
    now: float | str | None
    u: float | None
    excess: float

    @property
    def is_detail(self) -> bool:
        """Whether it belongs to another figure's uncertainty."""
        return bool(re.search(r"\.(u|sd|intervals?|contribution)( \[\d+\])*$", self.figure))


class _Figure(NamedTuple):
    value: float | str
    u: float | None


def share_of_u(results: Results) -> float:
    return SAMPLED_SHARE_OF_U if results.posterior else SHARE_OF_U


def differences(issued: Results, now: Results) -> tuple[int, list[Difference]]:
    """The number of figures, and those that differ by more than the last digits, in the results' order."""
    before, after, found = _figures(issued), _figures(now), []
    for name, (value, u) in before.items():
        other = after[name].value if name in after else None
        if isinstance(value, str) or other is None or isinstance(other, str):
            excess = 0.0 if value == other else float("inf")
        else:
            # A figure without an uncertainty is taken to be good to a tenth.
            scale = max(u, 1e-4 * abs(value), 1e-12) if u is not None else 0.1 * max(abs(value), 0.1)
            excess = abs(other - value) / (share_of_u(issued) * scale)
        if excess > 1e-4:
            found.append(Difference(name, value, other, u, excess))
    return len(before), found


def _figures(results: Results) -> dict[str, _Figure]:
    stored, found = results.model_dump(mode="json", include=set(_PARTS)), dict[str, _Figure]()
    for part in _PARTS:
        for name, figure in _below(stored[part], part, None):
            while name in found:
                name += "'"
            found[name] = figure
    return found


def _below(node: Any, name: str, u: Any) -> Iterator[tuple[str, _Figure]]:
    if isinstance(node, list):
        for number, entry in enumerate(node, 1):
            if isinstance(entry, dict):
                own = [
                    f"{one:g}" if isinstance(one, float) else one for one in map(entry.get, _NAMING) if one
                ]
                yield from _below(entry, f"{name} [{', '.join(map(str, own)) or number}]", u)
    elif isinstance(node, dict):
        is_line = "contribution" in node  # of a budget: its own u is in another unit
        own_u = node.get("u", node.get("sd"))
        u = u if is_line or own_u is None or isinstance(own_u, dict) else own_u
        for key, value in node.items():
            if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
                yield from _below(value, f"{name}.{key}", u) if key not in _NOT_FIGURES else ()
            elif key in _DECISIONS:
                yield f"{name}.{key}", _Figure(str(value), None)
            elif key in _WITHOUT_U or (key in _IN_UNITS_OF_U and not (is_line and key == "u")):
                whole = name if key in ("value", "values") else f"{name}.{key}"
                yield from _numbers(value, whole, None if key in _WITHOUT_U else u)


def _numbers(value: Any, name: str, u: Any) -> Iterator[tuple[str, _Figure]]:
    if isinstance(value, list):
        for index, one in enumerate(value):
            own = u[index] if isinstance(u, list) and len(u) == len(value) else u
            yield from _numbers(one, f"{name} [{index + 1}]", own)
    elif isinstance(value, int | float):
        yield name, _Figure(float(value), u if isinstance(u, int | float) else None)
