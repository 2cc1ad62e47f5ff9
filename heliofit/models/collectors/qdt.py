"""The quasi-dynamic collector test of ISO 9806."""

from heliofit.arrays import Array
from heliofit.models.base import Parameter, Quantity, Values
from heliofit.models.collectors.base import Collector
from heliofit.models.collectors.sst import LOSSES, NEAR_AMBIENT
from heliofit.physics.modifiers import secant_excess, souka_safwat


class QDT(Collector):
    """q = η0b·(Kb(θ)·Gb + Kd·Gd) − a1·ΔT − a2·ΔT² − a5·dTm/dt."""

    quasi_dynamic = True
    parameters = (
        Parameter("eta0b", "", 0.75, min=0, advice=NEAR_AMBIENT),
        Parameter(
            "b0",
            "",
            0.15,
            scale=0.3,
            times="eta0b",
            advice="Add clear-sky data from normal incidence to over 60°.",
        ),
        Parameter(
            "kd",
            "",
            0.9,
            min=0,
            times="eta0b",
            advice="Add data under cloud, so that the diffuse share varies.",
        ),
        *LOSSES,
        Parameter(
            "a5",
            "J/(m² K)",
            8000,
            min=0,
            advice="Add a day of broken cloud, so that the temperature changes quickly.",
        ),
    )
    conditions = (*Collector.conditions, Quantity("aoi", "°"), Quantity("dtm_dt", "K/s"))
    derived_quantities = (Quantity("eta0hem"), *Collector.derived_quantities)

    def evaluate(self, p: Values, rows: Values) -> Array:
        absorbed = p["eta0b"] * (souka_safwat(rows["aoi"], p["b0"]) * rows["gb"] + p["kd"] * rows["gd"])
        return absorbed - p["a1"] * rows["dt"] - p["a2"] * rows["dt2"] - p["a5"] * rows["dtm_dt"]

    def regressors(self, rows: Values) -> dict[str, Array]:
        return {
            "eta0b": rows["gb"],
            "b0": -secant_excess(rows["aoi"]) * rows["gb"],
            "kd": rows["gd"],
            "a1": -rows["dt"],
            "a2": -rows["dt2"],
            "a5": -rows["dtm_dt"],
        }
