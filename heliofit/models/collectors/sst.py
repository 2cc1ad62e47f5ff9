"""The steady-state collector test of ISO 9806."""

from heliofit.arrays import Array
from heliofit.models.base import Parameter, Values
from heliofit.models.collectors.base import Collector

NEAR_AMBIENT = "Add clear-sky data with the fluid near the temperature of the air."
_HOTTER = "Test at more inlet temperatures, from near ambient to the highest in use."
LOSSES = (
    Parameter("a1", "W/(m² K)", 3.5, min=0, advice=_HOTTER),
    Parameter("a2", "W/(m² K²)", 0.015, scale=0.05, optional=True, advice=_HOTTER),
)


class SST(Collector):
    """q = η0hem·G − a1·ΔT − a2·ΔT², near normal incidence."""

    parameters = (Parameter("eta0hem", "", 0.75, min=0, advice=NEAR_AMBIENT), *LOSSES)

    def evaluate(self, p: Values, rows: Values) -> Array:
        return p["eta0hem"] * rows["g"] - p["a1"] * rows["dt"] - p["a2"] * rows["dt2"]
