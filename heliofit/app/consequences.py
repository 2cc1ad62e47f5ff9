"""What else changes in the study when one field does."""

from pathlib import Path
from typing import Any

from heliofit.app.editing import Place, changed, parsed, value_at
from heliofit.messages import LANGUAGES, phrase
from heliofit.models.collectors.base import Collector
from heliofit.models.kinds import built_in_type
from heliofit.report.language import translator

COLLECTOR_TEST, SYSTEM_TEST = phrase("Collector test"), phrase("System test")
SHEET = phrase("A collector, from its data sheet")


def with_consequences(text: str, place: Place, value: Any, study: Path | None = None) -> str:
    """`text` has the change already. The `study`'s path finds its rig and its file of instruments."""
    tables = parsed(text)
    model_type = built_in_type(value_at(tables, ["model", "kind"]))
    measured_apart = [p.name for p in model_type.kind_of_test.measured_apart]
    match place:
        case ["sensors", name, "offset" | "gain"]:
            return changed(text, ["sensors", name, "assumed"], None)
        case ["parameters", name, "value"] if name in measured_apart and "data" in tables:
            return changed(text, ["parameters", name, "fixed"], None if value is None else True)
        case ["parameters", _, "u" | "U"] if value and "uncertainty" not in tables:
            return changed(text, ["uncertainty"], {})
        case ["predict"] if value is not None and issubclass(model_type, Collector):
            return changed(text, ["predict", "method"], "hourly")
        case ["report", "language"] if value in (None, *LANGUAGES):
            for title in map(str, (COLLECTOR_TEST, SYSTEM_TEST, SHEET)):
                if tables.get("title") in [translator(language)(title) for language in LANGUAGES]:
                    return changed(text, ["title"], translator(value or "en")(title))
    return text
