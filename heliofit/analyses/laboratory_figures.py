"""A spreadsheet's figures by quantity: brought to one unit, and with the slips of typing named."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from heliofit.analyses.entries import Key
from heliofit.data.laboratories import Figure, Row
from heliofit.data.units import convert
from heliofit.errors import InputError
from heliofit.messages import Message, phrase, verbatim
from heliofit.results.records import Score

Tests = Mapping[str, Sequence[Figure]]  # of one quantity, by laboratory
_LARGEST_FRACTION = 1.5  # a share without a unit that is larger is in per cent
_OTHER_SCALE = 30  # times the usual value: well short of 100, and far beyond any error of measurement
_SHARES = re.compile(r"eta|η|f_sol", re.IGNORECASE)


def in_one_unit(rows: Sequence[Row]) -> tuple[dict[Key, Tests], dict[Key, dict[str, Score]], list[Message]]:
    """Each quantity in its most used unit, and apart from them the figures that cannot be converted to it."""
    given: dict[str, list[tuple[str, str, Figure]]] = {}
    for row in rows:
        for (name, unit), figure in row.figures.items():
            if name == "f_sol":  # it is stored as a fraction
                is_percent = unit == "%" or figure.value > _LARGEST_FRACTION
                figure, unit = _times(figure, 0.01 if is_percent else 1), ""
            given.setdefault(name, []).append((row.laboratory, unit, figure))
    tests: dict[Key, Tests] = {}
    apart: dict[Key, dict[str, Score]] = {}
    warnings = []
    for name, figures in given.items():
        key = Key(name, Counter(unit for _, unit, _ in figures).most_common(1)[0][0])
        plain = [abs(figure.value) for _, unit, figure in figures if not unit]
        own: dict[str, list[Figure]] = {}
        for laboratory, unit, figure in figures:
            factor = _factor(unit, key.unit, float(np.median(plain)) if unit and plain else abs(figure.value))
            facts = {
                "quantity": verbatim(name),
                "unit": verbatim(unit or "–"),
                "usual": verbatim(key.unit or "–"),
            }
            if factor is None:
                score = Score(**figure._asdict(), unscored=phrase("another unit"))
                apart.setdefault(key, {})[laboratory] = score
                warning = Message.doubt(
                    "laboratory-unit-differs",
                    "its {quantity} is in [{unit}], which cannot be converted to the others' [{usual}], so it is left "
                    "out.",
                    "Give every row of a quantity the same unit.",
                    **facts,
                )
                warnings.append(warning.about(laboratory))
                continue
            own.setdefault(laboratory, []).append(_times(figure, factor))
            if factor != 1:
                warning = Message.note(
                    "laboratory-unit-converted",
                    "its {quantity} is converted from [{unit}] to [{usual}].",
                    **facts,
                )
                warnings.append(warning.about(laboratory))
        tests[key] = own
    return tests, apart, warnings


def _times(figure: Figure, factor: float) -> Figure:
    return Figure(*(part * factor for part in figure))


def _factor(unit: str, to: str, plain: float) -> float | None:
    """`plain` is the size of what has no unit, which may be a fraction or have lost its %."""
    if unit == to:
        return 1.0
    if {unit, to} == {"", "%"}:
        return 1.0 if plain > _LARGEST_FRACTION else 100.0 if to else 0.01
    with suppress(InputError):
        if unit and to and not convert(0.0, unit, to):  # K may be a temperature or a difference
            return float(convert(1.0, unit, to))
    return None


def slips(name: str, tests: Tests) -> Iterator[Message]:
    """They are only named: the figures are scored as they stand."""
    figures = [(laboratory, figure) for laboratory, own in tests.items() for figure in own]
    values = np.array([figure.value for _, figure in figures])
    usual, quantity = float(np.median(values)), verbatim(name)
    is_settled = np.median(np.abs(values - usual)) < 0.25 * abs(usual)
    least_u = min((figure.expanded for _, figure in figures if figure.expanded), default=0.0)
    for laboratory, (value, _, expanded) in figures:
        if usual and not value:
            yield Message.doubt(
                "laboratory-value-zero",
                "its {quantity} is exactly 0, which counts as a measurement.",
                "If it was not measured, leave the cell empty.",
                quantity=quantity,
            ).about(laboratory)
        elif is_settled and not 1 / _OTHER_SCALE < abs(value / usual) < _OTHER_SCALE:
            yield Message.doubt(
                "laboratory-scale-differs",
                "its {quantity} is {ratio:.3g} times the median.",
                "Look for per cent among fractions, another unit, or a lost decimal mark.",
                quantity=quantity,
                ratio=value / usual,
            ).about(laboratory)
        # A small term, such as a2, may well be less than its U in every laboratory.
        elif expanded > abs(value) and (_SHARES.match(name) or expanded > 10 * least_u):
            yield Message.doubt(
                "laboratory-uncertainty-huge",
                "the U of its {quantity} is larger than the value, so it would agree with anything.",
                "If that U is in per cent, give it in the value's unit.",
                quantity=quantity,
            ).about(laboratory)
