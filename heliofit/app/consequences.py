"""What else changes in the study when one field does."""

from typing import Any

from heliofit.app.editing import Place, changed, parsed, value_at
from heliofit.app.parameter_forms import MEASURED_APART
from heliofit.report.language import translator

COLLECTOR_TEST, SYSTEM_TEST, SHEET = "Collector test", "System test", "A collector, from its data sheet"


def with_consequences(text: str, place: Place, value: Any) -> str:
    tables = parsed(text)
    match place:
        case ["sensors", name, "offset" | "gain"]:
            return changed(text, ["sensors", name, "assumed"], None)
        case ["parameters", name, "value"] if name in MEASURED_APART and _is_steady_test(tables):
            return changed(text, ["parameters", name, "fixed"], None if value is None else True)
        case ["parameters", _, "u" | "U"] if value and "uncertainty" not in tables:
            return changed(text, ["uncertainty"], {})
        case ["predict"] if value is not None and value_at(tables, ["model", "kind"]) in ("sst", "qdt"):
            return changed(text, ["predict", "method"], "hourly")
        case ["report", "language"] if value in (None, "en", "es"):
            for title in (COLLECTOR_TEST, SYSTEM_TEST, SHEET):
                if tables.get("title") in (title, translator("es")(title)):
                    return changed(text, ["title"], translator(value or "en")(title))
    return text


def _is_steady_test(tables: dict[str, Any]) -> bool:
    return "data" in tables and value_at(tables, ["model", "kind"]) == "sst"
