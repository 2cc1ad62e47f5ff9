"""The Model interface."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import ConfigDict

from heliofit.arrays import Array, Values
from heliofit.data.log import Log
from heliofit.errors import InputError, refusal
from heliofit.messages import phrase
from heliofit.models.energy import Energy
from heliofit.models.method_error import MethodError
from heliofit.models.sequences import TIME, with_marked_starts, with_sequences
from heliofit.models.year import OperatingConditions, Year, Yearly, YearPlan
from heliofit.readings.rig import Rig
from heliofit.readings.selection import Selection, select_readings
from heliofit.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Parameter:
    """A model parameter.

    Attributes:
        name, unit: As the report shows them. Every number below is in that unit.
        start: Where a fit begins.
        min, max: Its bounds.
        scale: A typical size; by default that of `start`.
        optional: Whether the t-ratio rule may fix it at zero.
        fitted: False where it plays no part in the test's rows. The study then gives it.
        u: With a `u`, such a parameter defaults to `start`, with this standard uncertainty.
        times: The parameter that multiplies it in a linear regression.
        usual: A value outside this range is a doubt.
        advice: A sentence on the test condition that determines it.
        dof: The degrees of freedom of `u`.
        possible: A value outside this range is a fault. Unlike the bounds, it does not hold the fit back.
        minor: Whether the results can be used while the data leave this parameter undetermined.

    Example:
        >>> heliofit.Parameter("a1", "W/(m² K)", start=3.5, min=0)
    """

    name: str
    unit: str = ""
    start: float = 1.0
    min: float = -np.inf
    max: float = np.inf
    scale: float | None = None
    optional: bool = False
    fitted: bool = True
    u: float | None = None
    times: str | None = None
    usual: tuple[float, float] = (-np.inf, np.inf)
    advice: str = ""
    dof: float = np.inf
    possible: tuple[float, float] = (-np.inf, np.inf)
    minor: bool = False


@dataclass(frozen=True)
class Limits:
    """A figure with the ranges that it is judged by, as a Parameter's are."""

    value: float
    usual: tuple[float, float]
    possible: tuple[float, float] = (-np.inf, np.inf)
    made_of: Sequence[str] = ()  # the parameters behind it, if it is not one itself
    slip: str = ""  # what to check if it was given, and not fitted


@dataclass(frozen=True)
class Quantity:
    """A name with its unit. A derived quantity's intervals are cut at `min` and `max`."""

    name: str
    unit: str = ""
    min: float = -np.inf
    max: float = np.inf


@dataclass(frozen=True)
class Suspect:
    """A warning about one row, counted from 0."""

    row: int
    reason: str


@dataclass(frozen=True)
class Exhibit:
    """A table. With a `y_label`, the other columns are also plotted against the first."""

    title: str
    columns: Mapping[str, Sequence[Any] | Array]
    y_label: str = ""
    note: str = ""
    scatter: bool = False  # points only, and no table


@dataclass(frozen=True)
class DayEffect:
    """Something that is drawn anew each test day. One unit of it moves the rows by `column`."""

    column: Array
    assumed_size: float


@dataclass(frozen=True)
class SheetForm:
    """How the page asks for a collector's data sheet."""

    label: str  # tells this kind of sheet from the others
    parameters: Mapping[str, str]  # each with its help
    rows: Mapping[str, tuple[str, str]]  # by the prefix of a modifier's table: its heading and its help


@dataclass(frozen=True)
class KindOfTest:
    """What `heliofit init` and the page know of a built-in test before its model can be made.

    Attributes:
        logged: The channels for which a draft seeks columns.
        rows: What a file's rows are: "readings" need their times, "points" may have them, and "days" have none.
        outlet_is_warmer: Whether a guess that makes the inlet the warmer of the two must be wrong.
        optional_columns: Lines that a draft offers as comments.
        given_for_a_year: What a solar fraction needs besides the test. Their `start` and `u` are a draft's example,
            and their `advice` is the page's help.
        measured_apart: Parameters that may come from another test, and are then held fixed.
        sheet: The form for its parameters, where there are no test data.
        year_methods: Those that the page offers for a system's year, the default first.
    """

    logged: Sequence[str] = ()
    rows: Literal["readings", "points", "days"] = "points"
    outlet_is_warmer: bool = True
    optional_columns: Sequence[str] = ()
    given_for_a_year: Sequence[Parameter] = ()
    measured_apart: Sequence[Parameter] = ()
    sheet: SheetForm | None = None
    year_methods: Sequence[str] = ()


class OpenSettings(Settings):
    """The [model] table of a model that declares no settings: any key becomes an attribute."""

    model_config = ConfigDict(extra="allow")


class Model:
    """What every estimator, budget and plot needs to know of a test method.

    A subclass sets `parameters`, `channels` and `output`, and writes `evaluate`. The other
    methods have defaults. With "time" among the channels, the rows hold `time` in seconds, and
    `sequence_start`, which is True for the first row and for the first after each gap.
    """

    settings_type: ClassVar[type[Settings]] = OpenSettings
    parameters: Sequence[Parameter] = ()
    channels: Sequence[str | tuple[str, ...]] = ()  # a tuple means any one of its members
    optional_channels: Sequence[str] = ("time",)
    output: Quantity = Quantity("y")  # the column of the rows that `evaluate` predicts
    conditions: Sequence[Quantity] = ()  # columns of the rows to plot the residuals against
    derived_quantities: Sequence[Quantity] = ()
    releases_gil = False  # for nearly all of its work, so that threads can share that
    smooth: bool = True  # False takes derivatives over wider steps
    measured_apart: Collection[str] = ()  # parameters that a test of their own gives, through the settings
    files: Sequence[str] = ()  # that a user's `configure` reads from outside the study's folder
    if_not_read: ClassVar[
        Mapping[str, InputError]
    ] = {}  # by channel, its own error for a sensor that names it
    virtual_test: ClassVar[str | None] = None  # the kind of test that the bench can run on it
    output_per_area: ClassVar[bool] = False  # so that an error of the area moves the output
    often_zero: ClassVar[Collection[str]] = ()  # no doubt at that bound, and no flat prior in MCMC
    test_method: ClassVar[str] = ""  # as a report's letterhead names it
    # By key, its symbol and its meaning. "_" opens a subscript, and {} stands for a number, as in "kb_{}".
    key_symbols: ClassVar[Mapping[str, tuple[str, str]]] = {}
    converts_to: ClassVar[str] = ""  # the kind of test to which a conversion factor leads
    kind_of_test: ClassVar[KindOfTest] = KindOfTest()
    check_tolerance = 0.05  # the relative difference of energy that a check still calls agreement
    check_error = 0.0  # the method's own relative standard uncertainty of the energy in a check
    # What to check where a fit gives an unusual value, the likeliest first.
    likely_mistakes: ClassVar[str] = phrase("Check the units, the columns, and the area or volume.")
    watched_channels: Sequence[str] = ()  # read if they can be, only to see whether the residuals follow them

    def __init__(self, folder: Path = Path(), /, **settings: Any) -> None:
        try:
            self.settings: Any = self.settings_type.parse(settings, "model")
            self.configure(folder)
        except InputError as error:  # `make_model` gives a study its own remedy back
            raise error.on("python") from None

    def configure(self, folder: Path) -> None:
        """Sets whatever depends on `self.settings`. Files that they name are relative to `folder`."""

    @classmethod
    def settings_for(cls, parameters: Collection[str]) -> dict[str, Any]:
        """The settings that a study implies by naming these parameters."""
        return {}

    def own_names(self, given: Mapping[str, T], values: Mapping[str, float | None]) -> dict[str, T]:
        """A study's parameters under this model's names, without those whose `values` hold by definition."""
        return dict(given)

    def for_given(self, names: Collection[str]) -> Self:
        """The model that these parameters describe, where there are no test data."""
        return self

    def is_minor(self, parameter: Parameter) -> bool:
        """Whether the results can be used while it is undetermined."""
        return parameter.minor or parameter.optional or parameter.name in self.often_zero

    def limits(self, p: Values) -> dict[str, Limits]:
        """For one parameter set: the ranges that depend on it, and those of figures that follow from it."""
        return {}

    def parameter_warnings(self, p: Values) -> list[str]:
        """What else is amiss with one parameter set."""
        return []

    def with_further_terms(self, rows: Values) -> dict[str, tuple[Self, list[str]]]:
        """By a channel that the rows hold and the equation lacks: the model that has it, and its `terms`."""
        return {}

    def select(self, log: Log, setup: Rig) -> Selection:
        """Decides once which readings make which rows. Sensor errors do not change that choice."""
        selection = select_readings(log, setup)
        return with_sequences(selection, log) if TIME in self.channels else selection

    def rows(self, readings: Values, selection: Selection) -> dict[str, Array]:
        """Turns the whole log's readings into rows; called again for each set of sensor errors."""
        kept = selection.take(readings)
        return with_marked_starts({name: selection.mean(values) for name, values in kept.items()})

    def adapted(self, rows: Values, held: Collection[str]) -> Self:
        """The model with the parameters that these rows can carry, and those that the study has `held`."""
        return self

    def tested_as(self, other: Self) -> Self:
        """The model with what `other`, which has other settings, keeps of its test for the year."""
        return self

    def check(self, log: Log, selection: Selection, rows: Values) -> Sequence[str | Suspect]:
        """Warnings about the test data."""
        return []

    def implausible(self, rows: Values) -> list[str]:
        """Warnings about rows that no test can have had. The same are sought in a test with a mistake undone."""
        return []

    def evaluate(self, p: Values, rows: Values) -> Array:
        """The output, of shape (batch, rows). Each parameter in `p` has the shape (batch, 1)."""
        raise NotImplementedError

    def regressors(self, rows: Values) -> dict[str, Array]:
        """Each parameter's column in a linear regression. Empty if nonlinear; the default suits a linear model."""
        names = [parameter.name for parameter in self.parameters]
        probes = np.vstack([np.zeros(len(names)), np.eye(len(names))])
        output = self.evaluate({name: probes[:, [i]] for i, name in enumerate(names)}, rows)
        return dict(zip(names, output[1:] - output[0], strict=True))

    @property
    def has_regressors(self) -> bool:
        """The default ones run the model with parameters of zero, which it may not survive."""
        return type(self).regressors is not Model.regressors

    def derived(self, p: Values) -> dict[str, Array]:
        """The `derived_quantities`, each of shape (batch, 1)."""
        return {}

    def exhibits(self, p: Values, selection: Selection | None, log: Log | None) -> list[Exhibit]:
        """Further tables and plots for the report, at the best parameters."""
        return []

    def day_effects(self, p: Values, rows: Values) -> dict[str, DayEffect]:
        """What may differ between test days without showing in the residuals, at one parameter set."""
        return {}

    def test_days(self, rows: Values, days: Array | None) -> Array:
        """A number for each row, alike where they share the day effects. `days` are the calendar's, if known."""
        return np.arange(len(rows[self.output.name])) if days is None else days

    def for_check(self) -> Self:
        """The model as it selects and predicts readings that are checked, and not fitted."""
        return self

    def energy(self, log: Log, selection: Selection, rows: Values) -> Energy:
        """What each row's output counts for in a check. By default all rows count alike."""
        return Energy(np.ones(len(rows[self.output.name])))

    def rows_for_finer_logging(self, selection: Selection, readings: Values, rows: Values) -> Values | None:
        """An estimate of the rows that a much faster logger would have given, where they would differ."""
        return None

    def equation_lines(self, parameters: Collection[str]) -> list[str]:
        """The equation with the terms of these parameters, written as `key_symbols` are."""
        return []

    def method_departures(self) -> list[str]:
        """Sentences on where this model, as it is set, departs from its `test_method`."""
        return []

    def method_error(self, use: OperatingConditions) -> MethodError | None:
        """How far a real heater lies from this model's year, where that is known."""
        return None

    def store_litres(self, p: Values) -> float:
        """The volume by which `method_error` counts the load."""
        return float(self.settings.volume_l)

    def residual_warnings(
        self, p: Values, log: Log, selection: Selection, rows: Values, residuals: Array
    ) -> Sequence[str]:
        """Warnings about what the fit leaves unexplained: each row's observed less its predicted value."""
        return []

    def budget_gaps(self) -> list[str]:
        """Sentences on what a budget of this model cannot hold."""
        return []

    def slant_beam(self, readings: Values, setup: Rig) -> Array | None:
        """What a pyranometer's directional error scales with; None where the model does not know the beam."""
        return None

    def rated_collector(self) -> "Model | None":
        """The Collector whose power table, modifiers and yields the report states."""
        return None

    def for_year(self, p: Values, use: OperatingConditions) -> Self:
        """The model with whatever its year needs worked out once, at the best parameters."""
        return self

    def for_all_climates(self, p: Values) -> Values:
        """The parameters, with whatever `yearly` would otherwise work out from them anew for each climate."""
        return p

    def plan_year(self, p: Values, use: OperatingConditions) -> YearPlan:
        """How the year is to be predicted, at one parameter set."""
        return YearPlan()

    def yearly(self, p: Values, year: Year, loads_l_day: Array, use: OperatingConditions) -> Yearly:
        """The heat delivered in each month, for every parameter set and load."""
        raise refusal(
            "model-cannot-predict",
            "the model {model} cannot predict a year",
            "Derive it from heliofit.Collector, give it a `yearly` method, or remove [predict].",
            place="[predict]",
            page="Derive it from heliofit.Collector, give it a `yearly` method, or untick “Solar fraction”.",
            python="Derive it from heliofit.Collector, or give it a `yearly` method.",
            model=type(self).__name__,
        )
