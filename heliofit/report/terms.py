"""Stored values that are one of a few words, such as a status, in the report's language."""

from heliofit.messages import phrase
from heliofit.report.language import worded

_STATUSES = (
    phrase("fitted"),
    phrase("at bound"),
    phrase("undetermined"),
    phrase("dropped"),
    phrase("fixed"),
    phrase("given"),
    phrase("default"),
    phrase("derived"),
)
_DISTRIBUTIONS = (
    phrase("normal"),
    phrase("rectangular"),
    phrase("triangular"),
    phrase("u-shaped"),
    phrase("student-t"),
)
_VERDICTS = (phrase("valid"), phrase("not valid"), phrase("undecided"))
_WEIGHTS = (phrase("equal"), phrase("effective-variance"), phrase("robust"))
_STORES = (phrase("indoor"), phrase("outdoor"))
_UNITS = (phrase("store volumes"), phrase("days"), phrase("sequences"))
_CONDITIONS = (phrase("drawn so far"),)
_TERMS = {
    str(word): word
    for word in (*_STATUSES, *_DISTRIBUTIONS, *_VERDICTS, *_WEIGHTS, *_STORES, *_UNITS, *_CONDITIONS)
} | {
    "clear": phrase("Clear"),
    "hazy": phrase("Hazy"),
    "grey": phrase("Grey"),
    "profile": phrase("Profile"),
    "bootstrap": phrase("Bootstrap"),
}


def term(value: str) -> str:
    """A value that is not listed stays as it is."""
    return worded(_TERMS.get(value, value))
