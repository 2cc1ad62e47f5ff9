"""The study file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, StrictBool, field_validator, model_validator

from heliofit.bench.settings import BenchSettings
from heliofit.data.toml import read_toml
from heliofit.errors import refusal
from heliofit.identify.days import DayScatter, day_scatter
from heliofit.identify.estimate import Fit, FitSettings
from heliofit.identify.mcmc import McmcSettings
from heliofit.identify.parameters import ParameterSettings
from heliofit.models.collectors.test.day_effects import DaySizes
from heliofit.predict.rating import RatingSettings
from heliofit.predict.yearly import PredictSettings
from heliofit.readings.rig import DataSettings
from heliofit.settings import Settings
from heliofit.study.check_settings import CheckSettings
from heliofit.study.extending import Layer, blaming_layers, layers, stacked
from heliofit.study.option_settings import Option, named_once, system_flattened
from heliofit.study.report_settings import ReportSettings, Requirement
from heliofit.uncertainty.accuracy import Levels
from heliofit.uncertainty.factors import CoverageProbability, checked_factor

STUDY_FORMAT = 1


class ModelTable(Settings):
    """The [model] table. The model itself checks every key but `kind`."""

    model_config = ConfigDict(extra="allow")
    kind: str


class Target(Settings):
    """The standard uncertainty wanted of a quantity; for f_sol, as a fraction of 1."""

    u: float = Field(gt=0)
    quantity: str = "f_sol"
    location: str | None = None
    load_l_day: float | None = None

    @model_validator(mode="after")
    def _is_a_fraction(self) -> Self:
        if self.quantity == "f_sol" and self.u >= 0.2:
            raise refusal(
                "f-sol-in-percent",
                "a u of {u:g} is {points:g} points of f_sol",
                "Write one point as 0.01.",
                page="Give it in points, and under 20.",
                u=self.u,
                points=100 * self.u,
            )
        return self


_LARGEST_METHOD_ERROR = 0.25


class UncertaintySettings(Settings):
    """The [uncertainty] table."""

    methods: list[Literal["gum", "monte-carlo"]] = Field(["gum"], min_length=1)
    coverage: CoverageProbability = 0.95
    trials: int | None = Field(None, ge=50, le=1_000_000)  # by default as many as `digits` needs
    max_trials: int | None = Field(None, ge=100, le=1_000_000)
    digits: int = Field(1, ge=1, le=3)  # of u, that Monte Carlo is to settle
    stand_in: bool = True  # whether Monte Carlo may use checked polynomials for refits and years
    target: Target | None = None
    between_days: bool | DaySizes | None = None  # by default, on where the model has day effects
    method_error: StrictBool | float | None = None  # by default, on where the model knows its size

    @field_validator("method_error")
    @classmethod
    def _a_fraction(cls, given: bool | float | None) -> bool | float | None:
        if isinstance(given, float) and not 0 <= given <= _LARGEST_METHOD_ERROR:
            raise refusal(
                "method-error-not-fraction",
                "{given:g} cannot be the standard uncertainty of a solar fraction",
                "Give it as a fraction of 1, up to {most:g}: 2 points are 0.02.",
                given=given,
                most=_LARGEST_METHOD_ERROR,
            )
        return given

    @field_validator("between_days", mode="before")
    @classmethod
    def _sizes_or_a_switch(cls, given: Any) -> Any:
        return DaySizes.parse(given) if isinstance(given, dict) else given

    def day_scatter(self, fit: Fit) -> DayScatter | None:
        if self.between_days is False:
            return None
        sizes = (
            self.between_days.model_dump(exclude_none=True) if isinstance(self.between_days, DaySizes) else {}
        )
        days = day_scatter(fit, sizes)
        if (
            days is None
            and self.between_days is not None
            and not fit.problem.model.day_effects(fit.problem.values(fit.theta), fit.problem.rows)
        ):
            raise refusal(
                "between-days-inapplicable",
                "only a collector test has this line",
                "Remove it. The days of a system test differ in its residuals, and so in the fit's own line.",
                place="uncertainty.between_days",
            )
        return days


class SensitivitySettings(Settings):
    """The [sensitivity] table."""

    methods: list[Literal["oat", "morris", "sobol"]] = Field(["oat"], min_length=1)
    over: Literal["sensors", "parameters"] | None = None
    changes: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    trajectories: int = Field(40, ge=4, le=10_000)
    base: int | None = Field(None, ge=16, le=2**16)  # by default it doubles until `tolerance` is met
    max_base: int | None = Field(None, ge=16, le=2**16)
    tolerance: float = Field(0.1, gt=0, lt=1)
    second_order: bool = True
    refits: Literal["every", "quadratic"] | None = None

    @field_validator("methods", mode="before")
    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return (
            ["oat" if name == "one-at-a-time" else name for name in given]
            if isinstance(given, list)
            else given
        )

    @field_validator("changes", "ranges", mode="before")
    @classmethod
    def _system_flattened(cls, given: Any) -> Any:
        return system_flattened(given)

    @field_validator("base", "max_base")
    @classmethod
    def _is_a_power_of_two(cls, base: int | None) -> int | None:
        if base and base & (base - 1):
            raise refusal(
                "sobol-base-wrong",
                "{base} is not a power of two",
                "Use {power}.",
                base=base,
                power=2 ** base.bit_length(),
            )
        return base


class Variant(Settings):
    """An entry of [[compare]]: its tables are laid over the study's own."""

    name: str
    model: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)


class PlanSettings(Settings):
    """The [plan] table. `beside` names other choices: row numbers, dates or files."""

    choose: int = Field(ge=1)
    beside: dict[str, Annotated[list[int | str], Field(min_length=1)]] = Field(default_factory=dict)


class CoverageSettings(Settings):
    """The [coverage] table."""

    tests: int = Field(400, ge=2, le=100_000)
    methods: list[Literal["default", "with-method", "fit", "plain", "profile", "bootstrap", "mcmc"]] = Field(
        ["default", "plain"], min_length=1
    )


class AccuracyBound(Settings):
    source: str
    levels: list[float]
    points: float
    relative_percent: float


class Reference(Settings):
    """The [reference] table: values from elsewhere, shown beside the results and used for nothing else."""

    label: str = "reference"
    parameters: dict[str, float] = Field(default_factory=dict)
    load_l_day: float | None = None
    f_sol: dict[str, Annotated[float, Field(le=1)]] = Field(default_factory=dict)
    accuracy: list[AccuracyBound] = Field(default_factory=list)


def _with_checked_factor(entry: ParameterSettings) -> ParameterSettings:
    if entry.k is not None:
        checked_factor(entry.k)
    return entry


class Study(Settings):
    """A whole study. An analysis runs only if its table is there."""

    format: int = STUDY_FORMAT
    extends: str | None = None
    without: list[str] = Field(default_factory=list)  # dotted keys that are not inherited
    title: str | None = None
    seed: int = Field(1, ge=0)
    model: ModelTable
    data: DataSettings | None = None
    parameters: dict[str, Annotated[ParameterSettings, AfterValidator(_with_checked_factor)]] = Field(
        default_factory=dict
    )
    fit: FitSettings = FitSettings()
    mcmc: McmcSettings = McmcSettings()
    sensors: dict[str, Any] = Field(default_factory=dict)
    check: CheckSettings | None = None
    predict: PredictSettings | None = None
    uncertainty: UncertaintySettings | None = None
    sensitivity: SensitivitySettings | None = None
    options: Annotated[list[Option], AfterValidator(named_once)] = Field(default_factory=list, max_length=30)
    rating: RatingSettings = RatingSettings()
    report: ReportSettings = ReportSettings()
    conformity: list[Requirement] = Field(default_factory=list, max_length=100)
    accuracy: dict[str, Levels] | None = None
    compare: list[Variant] = Field(default_factory=list, max_length=100)
    plan: PlanSettings | None = None
    coverage: CoverageSettings = CoverageSettings()
    simulate: BenchSettings | None = None
    reference: Reference | None = None

    @field_validator("format")
    @classmethod
    def _is_known(cls, number: int) -> int:
        if number != STUDY_FORMAT:
            raise refusal(
                "study-too-new",
                "this release reads format {known}, not {version}",
                "Upgrade heliofit.",
                known=STUDY_FORMAT,
                version=number,
            )
        return number

    @model_validator(mode="after")
    def _conformity_has_a_budget(self) -> Self:
        if self.conformity and self.uncertainty is None:
            raise refusal(
                "conformity-without-budget",
                "a statement of conformity needs a budget",
                "Add [uncertainty].",
                page="Switch on “Uncertainty budget”.",
            )
        return self


def read_study(path: Path) -> Study:
    return study_of(layers(read_toml(path), path))


def study_of(found: Sequence[Layer]) -> Study:
    with blaming_layers(found):
        return Study.parse(
            stacked(found) | {k: v for k, v in found[0].tables.items() if k in ("extends", "without")}
        )
