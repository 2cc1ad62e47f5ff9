"""The library's messages tell how to write the study. On the page they name its fields instead."""

import re
from functools import cache
from pathlib import Path

from heliofit.app.forms import words
from heliofit.errors import InputError

# The first pattern that a sentence holds replaces the whole of it.
_REMEDIES = {
    r"columns\.\w+ = .*polynomial": "Give its unit and its calibration in the table of columns.",
    r"polynomial = \[0, amount": "For pulses, give the calibration as 0 and the amount of one pulse.",
    r"ascending powers": "Type the offset and then the slope, as in 0, 108.7.",
    r"\bcounter = ": "Say under Meter whether it is a running total, or the count in each interval.",
    r"columns\.\S+ = ": "Set this in the table of columns.",
    r"Name its columns under \[\[": "Say what its columns are, or remove this logger.",
    r"Add a line for each": "Give each under Describe.",
    r"Add site = ": "Give the site, or a column with the angle of incidence.",
    r"exclude = \[": "To leave it out, drag across it under Readings.",
}


def worded(error: InputError, with_place: bool = True) -> str:
    """Without the folder's own path, and without the study's name."""
    file = Path(str(error.file)).name if error.file and not str(error.file).endswith(".toml") else None
    text = on_the_page(str(InputError(error.cause, error.remedy, file, error.place if with_place else None)))
    return text if file or (with_place and error.place) else text[:1].upper() + text[1:]


def on_the_page(text: str) -> str:
    sentences = re.split(r"(?<=[^.]\.) (?=[A-Z])", text)
    return " ".join(dict.fromkeys([sentences[0], *map(_remedy, sentences[1:])]))


def _remedy(sentence: str) -> str:
    if own := next((own for pattern, own in _REMEDIES.items() if re.search(pattern, sentence)), None):
        return own
    labels = _labels()
    sentence = re.sub(r",? under \[\w+\]|Under \[\w+\], ", "", sentence)
    sentence = re.sub(r"columns\.(\w+)", r"the column for \1", sentence)

    def labelled(match: re.Match[str]) -> str:
        key, assigned = match.groups()
        is_key = key in labels and (assigned or "_" in key or key == "timezone")
        return f"“{labels[key]}”" + " as " * bool(assigned) if is_key else match[0]

    sentence = (
        re.sub(r"(?<![\w'/.-])(\w+)(?:( = )|(?![\w']))", labelled, sentence)
        if "{" not in sentence
        else sentence
    )
    return sentence[:1].upper() + sentence[1:]


@cache
def _labels() -> dict[str, str]:
    """Of the keys that have one label only."""
    found: dict[str, set[str]] = {}
    for key, (label, *_) in (entry for schema in words().values() for entry in schema.items()):
        found.setdefault(key, set()).add(label.lstrip("+"))
    return {key: labels.pop() for key, labels in found.items() if len(labels) == 1}
