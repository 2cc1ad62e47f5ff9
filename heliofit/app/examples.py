"""The examples, in the page's words."""

from typing import Any

from heliofit.cases import lacks_its_data, list_cases
from heliofit.messages import phrase
from heliofit.report.language import worded

_TITLES = {
    "raw-channels": phrase("A collector test as its two loggers wrote it (simulated)"),
    "cstg-300l": phrase("A 300 l thermosiphon: 21 measured CSTG days"),
    "graz-qdt": phrase("A month of measurements on a collector array in Graz"),
    "accreditation-budget": phrase("An uncertainty budget for an assessor (simulated)"),
    "graz-check": phrase("A year of the Graz array, checked against its certificate"),
    "graz-methods": phrase("Estimators and averaging periods side by side, on the Graz measurements"),
    "graz-models": phrase("Dynamic models and angle modifiers, ranked on the Graz measurements"),
    "cstg-best-days": phrase("Test planning: the best six of 21 CSTG days"),
    "cstg-design": phrase("What a manufacturer should improve, by CSTG"),
    "dst-design": phrase("What a manufacturer should improve, by DST"),
    "dst-input-accuracy": phrase("What each sensor's accuracy does to a DST result (simulated)"),
    "dst-cstg-factor": phrase("Two thermosiphons by both DST and CSTG, for the factor between the methods"),
}


def examples() -> list[dict[str, Any]]:
    cases = list_cases()
    return [
        {"case": name, "title": worded(_TITLES.get(name, cases[name])), "lacks_data": lacks_its_data(name)}
        for name in dict.fromkeys([*_TITLES, *cases])
        if name in cases
    ]
