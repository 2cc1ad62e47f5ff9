"""What both system tests share: settings of [model], a symbol and a remedy."""

from typing import Literal

from pydantic import Field

from heliofit.errors import refusal
from heliofit.messages import Phrase, phrase
from heliofit.settings import Settings

STORE_LOSS_SYMBOL = ("U_S", phrase("heat loss of the store"))
ADD_MEASUREMENTS = phrase("Add these measurements, or state the lack as a departure from the method.")


class SystemSettings(Settings):
    """What is known of a tested system before the test."""

    area_m2: float | None = Field(None, gt=0)
    volume_l: float | None = Field(None, ge=5)
    store: Literal["outdoor", "indoor"] = "outdoor"

    @property
    def usual_effective_area_m2(self) -> tuple[float, float]:
        """Wide of all published systems: from the collector's area, or else from the store's volume."""
        if self.area_m2:
            return 0.2 * self.area_m2, self.area_m2
        return (self.volume_l / 450, self.volume_l / 30) if self.volume_l else (0.1, 100.0)

    @property
    def possible_effective_area_m2(self) -> tuple[float, float]:
        """Tubes and reflectors gather a little more of a day's light than their area does at noon."""
        return 0.0, (1.3 if self.area_m2 else 4.0) * self.usual_effective_area_m2[1]

    def volume_needed(self, purpose: Phrase) -> float:
        if self.volume_l is None:
            raise refusal(
                "store-volume-missing",
                "{purpose} needs the store's volume",
                "Add volume_l.",
                place="[model]",
                setting="model.volume_l",
                page="Give “Store volume”.",
                purpose=purpose,
            )
        return self.volume_l
