"""Reports in another language. Results are stored in English, and translated when they are shown."""

import re
import tomllib
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

Translate = Callable[[str], str]


@lru_cache(maxsize=8)
def translator(language: str, own_words: frozenset[str] = frozenset()) -> Translate:
    """A catalogue maps English to the language.

    {} stands for text that is carried over, itself translated unless it is one of the user's `own_words`.
    {#} stands for a number.
    """
    if language == "en":
        return str
    catalogue = tomllib.loads(Path(__file__).with_name(f"{language}.toml").read_text(encoding="utf-8"))
    # The template with the most fixed text is the most specific.
    pieces = {key: re.split(r"(\{#?\})", key) for key in catalogue if re.search(r"\{#?\}", key)}
    slots = {"{}": "(.*?)", "{#}": r"([-+]?\d[\d.e+-]*)"}
    patterns = [
        (
            re.compile("".join(slots.get(piece) or re.escape(piece) for piece in pieces[key]), re.DOTALL),
            catalogue[key],
        )
        for key in sorted(pieces, key=lambda key: -len("".join(pieces[key][::2])))
    ]

    @cache
    def translate(text: str) -> str:
        if text in catalogue:
            return str(catalogue[text])
        for pattern, template in patterns:
            if match := pattern.fullmatch(text):
                return str(
                    template.format(
                        *(part if part in own_words else translate(part) for part in match.groups())
                    )
                )
        return text

    return translate
