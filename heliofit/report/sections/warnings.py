"""Warnings in order of weight, each with what to do."""

from collections.abc import Sequence

from heliofit.report.document import Items, Section
from heliofit.report.own_words import joined
from heliofit.results.weights import DOUBT, NOTE, STILL_TO_MEASURE, weigh

_GROUPS = {
    DOUBT: ("What makes the result doubtful", "doubt"),
    STILL_TO_MEASURE: ("What is still to be measured", "lack"),
    NOTE: ("Notes", "remark"),
}


def warning_section(warnings: Sequence[str]) -> Section | None:
    weighed = {text: weigh(text) for text in warnings}
    blocks = [
        Items(lines, *look)
        for weight, look in _GROUPS.items()
        if (
            lines := [joined(text, entry.advice) for text, entry in weighed.items() if entry.weight == weight]
        )
    ]
    return Section("Warnings", blocks, alert=True) if blocks else None
