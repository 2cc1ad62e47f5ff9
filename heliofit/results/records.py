"""What a study found: the content of results.json."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from heliofit.arrays import Array
from heliofit.messages import Front, Message, Severity, has_fault, ranked
from heliofit.results.prose import Prose

RESULTS_FORMAT = 1
STATES = " fkes"  # no reading, filtered out, kept, excluded, suspect


class Record(BaseModel):
    """Read as `record.name` or `record["name"]`. Infinite degrees of freedom are stored as None."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False, defer_build=True)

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
    uncut_interval: tuple[float, float] | None = None  # where `interval` was cut at what is possible


class Column(Record):
    name: str
    unit: str
    values: list[float]


class SetAside(Record):
    """A row to which robust weights gave no weight."""

    row: int  # among the fitted rows, from 1
    place: Prose  # in the files
    time: str | None  # UTC
    residual: float


class FitRecord(Record):
    method: str
    converged: bool
    weights: str
    readings: int
    removed: dict[Prose, int]
    rows: int
    average_s: float | None
    rms_residual: float
    covariance_form: str
    covariance_description: Prose
    names: list[str]
    covariance: list[list[float]]
    correlation: list[list[float]]
    u_if_independent: list[float]
    suspect_rows: list[int]  # among the fitted rows, from 1
    observed: Column
    predicted: list[float]
    time_s: list[float] | None
    conditions: list[Column]
    set_aside: list[SetAside] = Field(default_factory=list)


class LedgerEntry(Record):
    """The lines of a file that share a fate and a reason."""

    fate: Literal["header", "used", "left out"]
    reason: Prose
    lines: int
    first: list[tuple[int, int]]  # the first few spans of line numbers, with both ends


class FileLedger(Record):
    """Each line of a file is in one entry. A workbook's lines are its rows, and so are a DataFrame's."""

    file: Prose
    lines: int
    entries: list[LedgerEntry]


class SpanRecord(Record):
    """Its first and last reading, on the logger's clock, or else as rows."""

    first: Prose
    last: Prose
    readings: int
    reason: str


class TwinRecord(Record):
    """One sensor less the first of its channel, over the fitted readings."""

    channel: str
    first: Prose
    other: Prose
    unit: str
    readings: int
    mean: float
    rms: float
    largest: float


class RigRecord(Record):
    """How the test was set up, and what was done to its readings."""

    first: str | None  # of the readings used, on the logger's clock
    last: str | None
    fluid: Prose | None
    tracker: Prose | None
    corrections: list[tuple[str, Prose]]  # the channel, and a sentence
    excluded: list[SpanRecord]
    twins: list[TwinRecord]
    conditions: list[Column] = Field(default_factory=list)  # each channel's least, median and most, as fitted


class DayReadings(Record):
    """Means over equal slots of one day. `states` has a letter of STATES for each slot."""

    label: Prose
    start_h: float
    slot_h: float
    states: str
    channels: dict[str, list[float | None]]
    row_h: list[float]  # the fitted rows
    observed: list[float]
    predicted: list[float]


class ReadingsRecord(Record):
    """The log in little: some days as curves, and of a long test every day's states, in slots of 15 min."""

    units: dict[str, str]
    days: list[DayReadings]
    calendar: dict[str, str]


class Conformity(Record):
    """The decision is None where the results cannot be trusted."""

    quantity: str
    location: str | None
    load_l_day: float | None
    unit: str
    method: str
    value: float
    u: float
    declared: float | None
    limits: tuple[float | None, float | None]
    guard_band: float
    acceptance: tuple[float | None, float | None]
    probability: float
    accepted: bool | None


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
    f_sol_beside: dict[str, float] = Field(default_factory=dict)  # by another method, or for a mixed store
    tilt_deg: float | None = None


class BudgetRow(Record):
    source: str
    contribution: float
    share: float = 0.0
    type: str = "B"
    distribution: str = "normal"
    u: float | None = None  # None for a group of inputs
    unit: str = ""
    divisor: float = 1.0  # the stated figure over u
    sensitivity: float | None = None
    dof: float | None = None
    signed: list[float] | None = None  # the contribution with its sign; of a group, by independent part


class CorrelationTerm(Record):
    sources: tuple[str, str]
    r: float
    variance: float  # what it adds to u²


class StandInCheck(Record):
    runs: int  # real ones
    error: float  # over u: the largest among those that it was not fitted to


class WithMethod(Record):
    """For the real heater, under the same weather and load. The interval may be lopsided."""

    u: float
    interval: tuple[float, float]
    u_method: float  # the method's own part of u


class Budget(Record):
    """`u` and `interval` are those of the test's figure, on which conformity is judged."""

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
    uncut_interval: tuple[float, float] | None = None  # where `interval` was cut at what is possible
    shortest_interval: tuple[float, float] | None = None
    trials: int | None = None
    failed_trials: int | None = None
    sampling_error: float | None = None
    linear_verdict: str | None = None  # valid, not valid or undecided
    correlations: list[CorrelationTerm] = Field(default_factory=list)
    stand_ins: dict[str, StandInCheck] = Field(default_factory=dict)  # for the "refits" or the "years"
    with_method: WithMethod | None = None  # for a solar fraction
    u_curvature: float | None = None  # of trials: their scatter about the straight lines that give the rows


class Figures(Record):
    values: list[float]
    u: list[float]
    contributions: dict[str, list[float]] = Field(default_factory=dict)  # to u, by source
    intervals: list[tuple[float, float]] = Field(
        default_factory=list
    )  # of a rating, with the budgets' coverage
    withheld: list[bool] = Field(default_factory=list)  # not determined by the test, and so not to be quoted


class DaySize(Record):
    """An effect's standard deviation from day to day."""

    assumed: float
    used: float
    interval: tuple[float, float]  # 95 %, from the assumption and the data together
    given: bool


class DaysRecord(Record):
    days: int
    sizes: dict[str, DaySize]


class Course(Figures):
    """A quantity period by period, beside its value for the whole test."""

    unit: str
    whole: float
    drifts: bool


class StabilityRecord(Record):
    periods: list[str]  # the first day of each
    days: list[int]  # with data
    quantities: dict[str, Course]


class SensorAllowance(Record):
    sensor: str
    together: float | None
    alone: float | None
    u_if_halved: float
    limits: dict[str, float]


class TargetRecord(Record):
    quantity: str
    location: str | None
    load_l_day: float | None
    target_u: float
    u: float
    u_with_perfect_sensors: float
    sensors: list[SensorAllowance]  # the most useful upgrade first


class Change(Record):
    """The gains are in the order of `predictions`."""

    name: str
    start: float | None
    value: Any
    gain: list[float]
    relative_gain: list[float]


class OptionGain(Record):
    """In the solar fraction, as a fraction of 1, and in the energy saved each year."""

    location: str
    load_l_day: float
    gain: float
    u: float
    interval: tuple[float, float]
    kwh: float
    u_kwh: float
    rank: int | None = None


class OptionChange(Record):
    """A value that is neither a number nor a word is None."""

    name: str
    start: float | str | None
    value: float | str | None


class Retest(Record):
    """What two tests on one rig could show of an option's changes of parameters."""

    gain: float
    least: float  # the least difference that is significant
    probability: float  # that the tests show one


class OptionRecord(Record):
    """`gain` and `u` are those of the first case. The rank and what follows it are for the case of OptionChoice."""

    name: str
    cost: float | None
    gain: float
    u: float
    changes: list[OptionChange]
    cases: list[OptionGain]  # in the order of `predictions`
    rank: int | None
    probability_first: float | None
    retest: Retest | None


class Combination(Record):
    options: list[int]  # their places in `options`, from 0
    cost: float
    gain: OptionGain
    by_location: list[float]  # the gains at the same load


class OptionChoice(Record):
    """`costs` and `gains` are of every combination. Where no option has a cost, each counts as 1."""

    location: str
    load_l_day: float
    coverage: float
    costs: list[float]
    gains: list[float]
    best: list[Combination]  # for each budget, by rising cost


class MorrisEffect(Record):
    mu_star: float
    mu_star_conf: float
    sigma: float | None


class MorrisRecord(Record):
    quantity: str
    location: str | None
    load_l_day: float | None
    effects: dict[str, MorrisEffect]


class SobolIndex(Record):
    """Each _conf is the half-width of a 95 % interval."""

    s1: float
    s1_conf: float
    st: float
    st_conf: float


class SobolPair(Record):
    between: tuple[str, str]
    s2: float
    s2_conf: float


class SobolRecord(Record):
    quantity: str
    location: str | None
    load_l_day: float | None
    indices: dict[str, SobolIndex]
    second_order: list[SobolPair]
    base: int
    evaluations: int
    converged: bool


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
    title: Prose
    columns: dict[Prose, list[float | Prose]]
    y_label: Prose = ""
    note: Prose = ""
    scatter: bool = False


class ParameterSet(Figures):
    names: list[str]
    covariance: list[list[float]]


class YieldPlace(Record):
    tilt_deg: float
    synthetic_weather: bool


class RatingRecord(Record):
    """u is from the whole budget, by the method that gives the peak efficiency its stated interval."""

    area_m2: float
    dt_k: list[float]
    power: dict[str, Figures]  # W/m², by sky
    stagnation_c: Figures | None
    angles_deg: list[float]
    modifiers: dict[str, Figures]
    extrapolated: dict[str, list[bool]]
    yield_at_c: list[float]
    yields_kwh_m2: dict[str, Figures]
    converted: ParameterSet
    other_area_m2: float | None
    rescaled: ParameterSet | None
    notes: list[Prose]
    power_w: dict[str, Figures] = Field(default_factory=dict)  # of one collector, by sky
    yield_method: str = "steady"
    monthly_yields_kwh_m2: dict[str, list[Figures]] = Field(
        default_factory=dict
    )  # by location, then temperature
    # Beam and diffuse irradiance. Results that do not state them have these.
    skies_w_m2: dict[str, tuple[float, float]] = {"clear": (850, 150), "hazy": (440, 260), "grey": (0, 400)}
    yield_places: list[YieldPlace] = Field(default_factory=list)  # in the order of the yields
    quantities: dict[str, Estimate] = Field(
        default_factory=dict
    )  # the parameters, with these figures' sources
    power_conditions: Prose = ""


class Marginal(Record):
    mean: float
    sd: float
    r_hat: float
    ess: float
    interval: tuple[float, float]


class PosteriorRecord(Record):
    converged: bool
    ensembles: int
    walkers: int
    steps: int
    parameters: dict[str, Marginal]
    nuisance: dict[str, Marginal]  # sensor errors and the noise
    traces: dict[str, list[list[float]]]
    draws: dict[str, list[float]]
    predictive: list[list[float]]  # the low and the high end for each row


class Interval(Record):
    """An end is None where the interval is open."""

    low: float | None
    high: float | None
    u: float | None = None
    resampled: Prose | None = None


class WeaknessRecord(Record):
    parameters: list[str]
    finding: Prose
    advice: Prose


class VariantRecord(Record):
    name: str
    converged: bool
    estimates: dict[str, Estimate]
    rows: int
    rows_hash: str  # equal where information criteria compare
    left_out_rms: float | None
    left_out_daily_rms: float | None
    aic: float
    bic: float
    seconds: float


class Choice(Record):
    name: Prose
    chosen: list[Prose]
    u_f_sol: float
    parameters: dict[str, float]


class PlanRecord(Record):
    unit: Prose
    choices: list[Choice]
    curve: list[tuple[int, float]]


class CheckedPeriod(Record):
    """A day or a month. It has no ratio where no gain is predicted."""

    label: Prose
    rows: int
    measured: float
    predicted: float
    ratio: float | None
    u: float | None


class CheckedCondition(Column):
    tested: tuple[float, float] | None
    outside: int  # rows


class CheckedRows(Record):
    """`low` and `high` hold a new reading with a probability of 95 %."""

    measured: Column
    predicted: list[float]
    low: list[float]
    high: list[float]
    day: list[int]  # its place among the days
    time_s: list[float] | None
    dated: bool  # whether the times count from 1970, in UTC


class PowerCheck(Record):
    """There is no decision with too few hours, or where the results cannot be trusted."""

    formula: int
    safety_factor: float
    least_hours: int
    refused: dict[Prose, int]  # hours, by the first reason that applies
    measured_w_m2: float
    estimated_w_m2: float  # before the safety factor
    slope: float  # of measured against estimated, through the origin
    passed: bool | None


class CheckRecord(Record):
    """Measured over predicted energy, before any safety factor."""

    ratio: float
    u: float
    rows: int
    interval: tuple[float, float]  # 95 %
    k: float
    dof: float | None
    verdict: Literal["agrees", "differs", "cannot tell"]
    tolerance: float
    measured: float
    predicted: float
    unit: str
    is_mean: bool  # of the output, where the rows add up to no energy
    budget: list[BudgetRow]  # a source of the check alone begins with "check."
    correlations: list[CorrelationTerm]
    shared: list[str]  # the sources that the test and the check have in common
    sensors: dict[str, dict[str, Any]]  # the check's instruments, each with any `id`
    left_out: list[Prose]
    days: list[CheckedPeriod]
    months: list[CheckedPeriod]
    outside: int | None  # rows beyond the tested conditions; None for given parameters
    also_fitted: int  # readings
    removed: dict[Prose, int]
    conditions: list[CheckedCondition]
    points: CheckedRows
    power: PowerCheck | None
    rig: RigRecord | None = None  # of the checked readings


class Provenance(Record):
    versions: dict[str, str]
    seed: int
    study: dict[str, Any]
    inputs: dict[str, str]  # SHA-256, by the name that the study gives


class ModelRecord(Record):
    """What a report says of the model. One of the user's own may leave all of it empty."""

    method: Prose = ""
    symbols: dict[str, tuple[str, Prose]] = Field(default_factory=dict)  # as Model.key_symbols
    equation: list[str] = Field(default_factory=list)
    departures: list[Prose] = Field(default_factory=list)  # from the method, beside the warnings
    converts_to: str = ""  # the kind of test to which a conversion factor leads


class MessageRecord(Record):
    """A warning. The manual's table of messages explains each `code`."""

    code: str
    severity: Severity
    text: Prose
    finding: Prose
    remedies: dict[Front, Prose] = Field(default_factory=dict)
    values: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def of(cls, message: Message) -> "MessageRecord":
        return cls(**{name: getattr(message, name) for name in cls.model_fields})


class Told(Record):
    """A stored file, or a step's outcome. `warnings` are the texts of the `messages`, the gravest first."""

    format: int = RESULTS_FORMAT
    warnings: list[Prose] = Field(default_factory=list)
    messages: list[MessageRecord] = Field(default_factory=list)


def told(warnings: Iterable[str]) -> dict[str, Any]:
    """The fields of a Told."""
    messages = ranked(warnings)
    return {"warnings": messages, "messages": [MessageRecord.of(message) for message in messages]}


def judged(warnings: Iterable[str]) -> dict[str, Any]:
    """Those, and `trusted`."""
    fields = told(warnings)
    return fields | {"trusted": not has_fault(fields["warnings"])}


class Budgets(Told):
    """Budgets, and what goes with them. `trusted` is False where a message is a fault: the command's status 3."""

    trusted: bool = True
    budgets: list[Budget] = Field(default_factory=list)
    left_out: list[Prose] = Field(default_factory=list)  # of the budgets
    uncalibrated: list[str] = Field(default_factory=list)  # the channels whose sensors they leave out
    target: TargetRecord | None = None
    method_error: Prose = ""  # where the size in `with_method` comes from

    def budget(
        self,
        quantity: str,
        location: str | None = None,
        load_l_day: float | None = None,
        method: str | None = None,
    ) -> Budget | None:
        """The budget of a quantity, or None if it has none.

        Args:
            quantity: A parameter, a derived quantity, or "f_sol".
            location, load_l_day: For "f_sol", the location's name and the daily load in litres.
            method: "gum", "monte-carlo" or "mcmc". By default, the first that ran.
        """
        wanted = (quantity, location, load_l_day)
        matching = (b for b in self.budgets if (b.quantity, b.location, b.load_l_day) == wanted)
        return next((budget for budget in matching if method in (None, budget.method)), None)


class Results(Budgets):
    """Everything that a study found."""

    title: str
    kind: str
    model: ModelRecord = Field(default_factory=ModelRecord)
    simulated: bool = False
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate] = Field(default_factory=dict)
    fit: FitRecord | None = None
    predictions: list[Prediction] = Field(default_factory=list)
    prediction_method: Prose = ""
    draws_timed: bool = False  # whether the hours of the draws play a part in the year
    headline_load_l_day: float | None = None
    accuracy: list[AccuracyLevel] = Field(default_factory=list)
    exhibits: list[ExhibitRecord] = Field(default_factory=list)
    posterior: PosteriorRecord | None = None
    intervals: dict[str, dict[str, Interval]] = Field(default_factory=dict)
    identifiability: list[WeaknessRecord] = Field(default_factory=list)
    comparison: list[VariantRecord] = Field(default_factory=list)
    rating: RatingRecord | None = None
    changes: list[Change] = Field(default_factory=list)
    options: list[OptionRecord] = Field(default_factory=list)
    option_choice: OptionChoice | None = None
    morris: list[MorrisRecord] = Field(default_factory=list)
    sobol: list[SobolRecord] = Field(default_factory=list)
    sensitivity_notes: list[Prose] = Field(default_factory=list)
    plan: PlanRecord | None = None
    between_days: DaysRecord | None = None
    stability: StabilityRecord | None = None
    rig: RigRecord | None = None
    readings: ReadingsRecord | None = None
    ledger: list[FileLedger] = Field(default_factory=list)
    conformity: list[Conformity] = Field(default_factory=list)
    check: CheckRecord | None = None
    run_on: str | None = None  # the date
    logo_png: str | None = Field(None, pattern=r"^iVBORw0KGgo[A-Za-z0-9+/=]*$")  # in base64
    provenance: Provenance


class Score(Record):
    value: float
    u: float
    z: float | None = None
    en: float | None = None
    unscored: Prose = ""  # why it is not the quantity that the others have
    expanded: float | None = None  # in a round robin: U for 95 %, or 0 where none is stated
    tests: int = 1  # of which `value` is the mean
    verdict: Literal["agrees", "questionable", "differs"] | None = None  # in a round robin


class DifferenceRow(Record):
    """A source's contribution to each result, signed where it is shared, and to their difference."""

    source: str
    source_in_second: str | None = None  # where the instrument served another channel there
    shared: float  # the correlation between its errors in the two results
    first: float
    second: float
    contribution: float


class Difference(Record):
    """The second result less the first."""

    first: str
    second: str
    value: float
    u: float
    dof: float | None
    interval: tuple[float, float]  # 95 %
    least: float  # the true difference that these tests would show nine times in ten
    rows: list[DifferenceRow]
    correlation_variance: float = 0.0  # what correlated sensors add to u²
    real_interval: tuple[float, float] | None = None  # for heaters that share none of the method's error


class Consensus(Record):
    """By Algorithm A. Where most values are `tied`, u is 0 and `spread` is their last digit."""

    value: float
    u: float
    spread: float
    tied: bool


class Precision(Record):
    """Standard deviations of one test, after ISO 5725-2."""

    mean: float
    repeatability: float
    dof: int  # of the repeatability
    between: float | None
    reproducibility: float | None


class StudyLine(Record):
    """A line for a study's [uncertainty]."""

    line: str
    basis: Prose


class RoundRobin(Record):
    participants: dict[str, list[str]]  # each with the names of its results
    study_lines: list[StudyLine]


class Compared(Record):
    quantity: str
    unit: str
    location: str | None
    load_l_day: float | None
    scores: dict[str, Score]
    differences: list[Difference] = Field(default_factory=list)  # each from the first result
    consensus: Consensus | None = None
    precision: Precision | None = None


class Factor(Record):
    """Q_DST/Q_CSTG. `u` is the regression's, which takes the cases as independent; `u_whole` does not."""

    dst: str
    cstg: str
    value: float
    u: float
    cases: int
    system: str = ""
    u_tests: float | None = None  # from both budgets
    u_whole: float | None = None
    interval: tuple[float, float] | None = None  # 95 %, of a pooled factor
    offset_mj: float | None = None  # the mean of Q_DST − Q_CSTG, a year
    offset_scatter_mj: float | None = None  # the standard deviation of the cases about it
    offset_u_mj: float | None = None
    q_dst_mj: list[float] = Field(default_factory=list)
    q_cstg_mj: list[float] = Field(default_factory=list)


class Comparison(Told):
    """The content of comparison.json."""

    title: Prose
    quantities: list[Compared]
    factors: list[Factor]
    symbols: dict[str, tuple[str, Prose]] = Field(
        default_factory=dict
    )  # of the keys that mean one thing in all
    differences: dict[str, list[str]] = Field(default_factory=dict)  # by setting, its value in each result
    names: list[str] = Field(default_factory=list)  # of those results
    round_robin: RoundRobin | None = None
    pooled: Factor | None = None  # of several systems' factors


class CoverageRow(Record):
    method: str
    quantity: str
    location: str | None
    load_l_day: float | None
    true: float
    tests: int
    held: int
    half_width: float | None  # the median
    needed_half_width: float | None = None  # what would have held the truth in 95 % of the tests
    bias: float | None = None  # the mean of the estimates, less the truth
    scatter: float | None = None  # their standard deviation


class Coverage(Told):
    """The content of coverage.json."""

    title: Prose
    rows: list[CoverageRow]
    symbols: dict[str, tuple[str, Prose]] = Field(default_factory=dict)
    provenance: Provenance


def finite_or_none(dof: float) -> float | None:
    return float(dof) if dof < 1e9 else None


def short(values: Array) -> list[float]:
    """Seven digits are more than a plot needs, and halve the file."""
    return [float(f"{value:.7g}") for value in values.tolist()]
