"""Text to numbers, with either decimal mark and never a guess at "1,234"."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_missing
from heliofit.data.options import ReadOptions
from heliofit.deferred import pd
from heliofit.errors import InputError, refusal

_PLAIN = re.compile(r"[-+]?(?:\d+([.,])?\d*|([.,])\d+)(?:e[-+]?\d+)?", re.I | re.A)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?", re.A),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?", re.A),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}


def decimal_marks(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that leaves no doubt about it."""
    marks = []
    for cell in map(_tidy, cells):
        if _EITHER.fullmatch(cell):
            continue
        if plain := _PLAIN.fullmatch(cell):
            marks += [mark for mark in plain.groups() if mark]
        else:
            marks += [mark for mark, form in _GROUPED.items() if mark in cell and form.fullmatch(cell)]
    return marks


def comma_in_every_cell(rows: Iterable[Sequence[str]]) -> bool:
    """Whether several columns hold "12,345" throughout: three decimals, since no two channels lie in the thousands."""
    columns = zip(*rows, strict=False)
    return (
        sum(all("," in cell and _EITHER.fullmatch(cell.strip()) for cell in column) for column in columns) > 1
    )


def parse_numbers(
    cells: Array, decimal: str, options: ReadOptions, place: Callable[[int], str], flags: bool = False
) -> Array:
    """Floats from text; `decimal` is the mark of the file as a whole, and `flags` admits true and false."""
    codes, distinct = pd.factorize(cells)
    texts = [_tidy(cell) for cell in distinct]
    marks = set(decimal_marks(texts))
    # Thousands marks are believed only if the study or the column itself shows them to be that.
    grouped = bool(options.decimal) or any("." in text and "," in text for text in texts)
    if len(marks) == 1 and not options.decimal and (grouped or not any(decimal in text for text in texts)):
        decimal = marks.pop()
    missing = {code.strip().lower() for code in options.missing if isinstance(code, str)}
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        try:
            if is_missing(text) or text.lower() in missing:
                values[index] = np.nan
            elif flags and text.lower() in _FLAGS:
                values[index] = _FLAGS[text.lower()]
            else:
                values[index] = _number(text, decimal, grouped)
        except InputError as error:
            raise error.at(None, place(int(np.argmax(codes == index)))) from None
    return values[codes]


def _tidy(cell: str) -> str:
    """Some loggers pad between the sign and the digits."""
    words = cell.replace("−", "-").split()
    return words[0] + " ".join(words[1:]) if len(words) > 1 and words[0] in ("+", "-") else " ".join(words)


def _number(text: str, decimal: str, grouped: bool) -> float:
    if _EITHER.fullmatch(text) and decimal not in text and not grouped:
        raise refusal(
            "decimal-mark-ambiguous",
            "'{text}' could have a decimal mark or a thousands mark",
            'Give the decimal mark under [data]: decimal = "," or decimal = ".".',
            page="Give the “Decimal mark”.",
            python='Pass decimal="," or decimal=".".',
            setting="data.decimal",
            text=text,
        )
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"[^-\d{decimal}]", "", text).replace(",", "."))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    raise refusal(
        "cell-not-a-number",
        "'{text}' is not a number",
        'Correct it or, if it stands for no reading, add missing = ["{text}"] under [data].',
        page="Correct it or, if it stands for no reading, add it to “Codes for no reading”.",
        python='Correct it or, if it stands for no reading, pass missing=["{text}"].',
        text=text[:40],
    )
