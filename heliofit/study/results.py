"""What a study found: the content of results.json."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

RESULTS_FORMAT = 1


class Record(BaseModel):
    """Read as `record.name` or `record["name"]`. Infinite degrees of freedom are stored as None."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    def __getitem__(self, key: str) -> Any:
        try:
            return getattr(self, key)
        except AttributeError:
            raise KeyError(key) from None


class Estimate(Record):
    """`u` is from the fit alone, or as the study gives it."""

    value: float
    u: float
    unit: str
    status: str  # fitted, at bound, undetermined, dropped, fixed, given, default or derived
    dof: float | None = None
    interval: tuple[float, float] | None = None  # 95 %


class Column(Record):
    name: str
    unit: str
    values: list[float]


class FitRecord(Record):
    method: str
    converged: bool
    weights: str
    readings: int
    removed: dict[str, int]
    rows: int
    average_s: float | None
    rms_residual: float
    covariance_form: str
    covariance_description: str
    names: list[str]
    covariance: list[list[float]]
    correlation: list[list[float]]
    u_if_independent: list[float]
    suspect_rows: list[int]  # among the fitted rows, from 1
    observed: Column
    predicted: list[float]
    time_s: list[float] | None
    conditions: list[Column]


class Prediction(Record):
    location: str
    load_l_day: float
    qd_mj: float
    ql_mj: float
    qaux_mj: float | None = None
    pump_h: float | None = None
    qpar_mj: float
    qpar_by_rule_mj: dict[str, float]
    f_sol: float
    synthetic_weather: bool
    monthly: dict[str, list[float]]


class BudgetRow(Record):
    source: str
    contribution: float
    share: float = 0.0
    type: str = "B"
    distribution: str = "normal"
    u: float | None = None  # None for a group of inputs
    unit: str = ""
    sensitivity: float | None = None
    dof: float | None = None


class Budget(Record):
    quantity: str
    location: str | None
    load_l_day: float | None
    method: str
    value: float
    u: float
    unit: str
    coverage: float
    interval: tuple[float, float]
    rows: list[BudgetRow]
    dof: float | None = None
    k: float | None = None
    shortest_interval: tuple[float, float] | None = None
    trials: int | None = None
    failed_trials: int | None = None


class ShiftedResult(Record):
    parameters: dict[str, float]
    f_sol_change: list[float]  # in the order of `predictions`


class AccuracyLevel(Record):
    source: str
    level: float
    unit: str
    plus: ShiftedResult
    minus: ShiftedResult
    largest_change: float | None = None  # of f_sol, over locations, loads and signs
    mean_relative_change: float | None = None  # over the loads; the largest over locations and signs


class ExhibitRecord(Record):
    title: str
    columns: dict[str, list[float | str]]
    y_label: str = ""
    note: str = ""


class Provenance(Record):
    versions: dict[str, str]
    seed: int
    study: dict[str, Any]
    inputs: dict[str, str]  # SHA-256, by the name that the study gives


class Findings(Record):
    """Budgets, and what goes with them. `trusted` is False where the command ends with status 3."""

    format: int = RESULTS_FORMAT
    trusted: bool = True
    warnings: list[str] = Field(default_factory=list)
    budgets: list[Budget] = Field(default_factory=list)
    left_out: list[str] = Field(default_factory=list)  # of the budgets

    def budget(
        self,
        quantity: str,
        location: str | None = None,
        load_l_day: float | None = None,
        method: str | None = None,
    ) -> Budget | None:
        """The budget of a quantity, by `method` or else by the first that ran."""
        wanted = (quantity, location, load_l_day)
        found = (b for b in self.budgets if (b.quantity, b.location, b.load_l_day) == wanted)
        return next((budget for budget in found if method in (None, budget.method)), None)


class Results(Findings):
    """Everything that a study found."""

    title: str
    kind: str
    simulated: bool = False
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate] = Field(default_factory=dict)
    fit: FitRecord | None = None
    predictions: list[Prediction] = Field(default_factory=list)
    prediction_method: str = ""
    headline_load_l_day: float | None = None
    accuracy: list[AccuracyLevel] = Field(default_factory=list)
    exhibits: list[ExhibitRecord] = Field(default_factory=list)
    provenance: Provenance
