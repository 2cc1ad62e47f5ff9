"""The steps of a study, each by itself. Their keywords are the keys of the study's tables.

Each step adds its tables to an OpenStudy, and calls the analyses that `heliofit.run` calls.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, Unpack

import pandas as pd

from heliofit.analyses import assembly, budgets, days, posterior, prediction, real_heater, second_minimum
from heliofit.analyses.outcome import Collected
from heliofit.analyses.parameters import warnings_of
from heliofit.analyses.samples import samples_of
from heliofit.api.drawn import Drawn
from heliofit.api.keywords import (
    DataKeywords,
    FitKeywords,
    McmcKeywords,
    PredictKeywords,
    Table,
    UncertaintyKeywords,
)
from heliofit.api.notebook import Budgets, Fit, PreparedTest
from heliofit.api.output import Where, checked
from heliofit.errors import InputError, refusal
from heliofit.identify.lmfit_parameters import as_table
from heliofit.messages import ranked
from heliofit.models.base import Model
from heliofit.models.collectors.inlet_basis import as_given
from heliofit.models.prepared import PreparedTest as BareTest
from heliofit.models.prepared import load_log
from heliofit.parallel import Workers
from heliofit.results.records import judged
from heliofit.study.file import Study
from heliofit.study.opened import OpenStudy, computing
from heliofit.uncertainty.instruments import certificates

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


def _step(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Computes as a study does, and gives an error the remedy for a script."""

    @wraps(function)
    def step(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> T:
        try:
            with computing():
                return function(*arguments, **keywords)
        except InputError as error:
            raise error.on("python").with_traceback(error.__traceback__) from error.__cause__

    return step


@_step
def prepare(
    model: Model,
    data: pd.DataFrame | Where,
    *,
    sensors: Mapping[str, Any] | None = None,
    **settings: Unpack[DataKeywords],
) -> PreparedTest:
    """Reads a test's readings, checks and filters them, and makes the rows that are fitted.

    Args:
        model: The test method, such as `heliofit.QDT(area_m2=2.0)`.
        data: A data file, or a DataFrame. A DataFrame's column that has a channel's name and no unit is in the
            standard unit: °C, W/m², kg/s, m³/s, degrees, MJ/m², MJ.
        sensors: As in `heliofit.budget`. Their certificates' `corrections` are applied here, and the later steps
            take their uncertainties: for effective variances, in MCMC, and in the budget.

    Keyword Args:
        files: Several data files, or patterns such as "day_*.csv", in place of the one in `data`.
        joined: Other loggers, each with its `files` and reading settings.
        timezone: That of the logger's clock, such as "UTC", "+01:00" or "Europe/Madrid".
        columns: By channel, its column: a name, or a table with `name` or `number`, `unit`, `polynomial` and `counter`.
        site: `latitude`, `longitude` (east is positive) and `tilt_deg`, in degrees.
        fluid: A glycol's `name` and `mass_fraction`; or `density` in kg/m³ and `cp` in J/(kg K), each a number, a
            polynomial in °C or a file. By default, water.
        split: Estimates beam and diffuse from global irradiance.
        period: The readings to take, `from` one time `to` another, on the logger's clock.
        exclude: Spans to leave out, each with `from`, `to` and `reason`.
        shift_s: Seconds to add to every time.
        flow_meter: Where a volume flow is measured, and so where the density is taken.
        average_s: The averaging period in seconds; for a QDT, 300 by default.
        stamp: Which moment of its interval a time marks.
        filters: By channel, the `min` and `max` to keep, in the unit of its column.
        exclude_rows: Rows to leave out, counted from 1 at the first row of data.
        shadow_band: The `width_m` and `radius_m` of a band over the diffuse pyranometer.
        simulated: Labels the results as those of simulated data.
        encoding, separator, decimal, header_line, sheet: How the file is laid out, where it leaves that open.
        hidden_rows: Whether to "read" or "skip" the rows that are hidden in a workbook.
        array_id: The kind of record to read, where a Campbell logger wrote several into one file.
        sensor_column, value_column: Their names, in a table with one row for each sensor and time.
        date_order, time_format, start: How its times are written, and the moment from which elapsed time counts.
        missing: The logger's codes for a missing reading.

    Returns:
        The test. `to_frame()` gives its rows, and `removed` counts the readings that each filter left out.
        It has `messages` and `warnings`.

    Example:
        >>> prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
    """
    frame = data if isinstance(data, pd.DataFrame) else None
    table = settings if frame is not None else {"files": [str(data)], **settings}
    opened = _opened(model, data=table, sensors=sensors or {})
    if frame is not None and opened.study.data:
        opened.log = load_log(model, opened.study.data, opened.folder, frame)
    return PreparedTest.showing(opened)


@_step
def fit(
    prepared: BareTest,
    parameters: Mapping[str, float | Table] | None = None,
    *,
    seed: int = 1,
    jobs: int = 1,
    mcmc: McmcKeywords | Table | None = None,
    between_days: bool | Table | None = None,
    **settings: Unpack[FitKeywords],
) -> Fit:
    """Estimates the model's parameters, and their covariance from the scatter of the rows.

    Args:
        prepared: What `heliofit.prepare` returned.
        parameters: By name, a start value in the parameter's unit, or a table with any of `value`, `fixed`, `u`,
            `min`, `max` and `prior`. A parameter that the test does not determine gets its value here.
            `lmfit.Parameters` serve too, as starts and bounds; `vary=False` holds one.
        seed: Fixes the sampler, the bootstrap and lmfit's global solvers. The default search does not depend on it.
        jobs: The number of cores for MCMC and the intervals. The numbers do not depend on it.
        mcmc: The sampler's `ensembles`, `walkers` and `max_steps`. `sensors` = False keeps the sensors' errors out
            of the posterior.
        between_days: As in `heliofit.budget`. MCMC samples these effects too.

    Keyword Args:
        method: Linear regression, Levenberg–Marquardt ("lm", the default), MCMC, "lmfit", or a function of your
            own. That takes a `problem`, and returns the values in the order of `problem.names`, or a pair of them
            and their covariance.
        solver: For lmfit: "leastsq" (the default), "nelder", "differential_evolution" or another of its minimisers.
        covariance: How the residuals may be correlated in time. By default the rows decide.
        starts: How widely to search, as the most minima that are followed to their end; 5 by default. With 1, only
            the start values are tried.
        t_ratio: An optional term under so many standard deviations is fixed at zero; 3 by default, 0 for never.
        weights: Equal, from each row's effective variance, or "robust", which sets outliers aside.
        row_uncertainty: For effective variances, by channel: a reading's `offset` in its column's unit, and its `gain`
            as a fraction. By default, those of the sensors that `heliofit.prepare` was given.
        intervals: "profile", "bootstrap" or both, which fill the fit's `intervals`.
        bootstrap_samples, bootstrap_by: The number of resamples, and whether of "days" or of "blocks" of rows.

    Returns:
        The fit. Its `u` leaves out the sensors' calibration, which `heliofit.budget` adds.

    Example:
        >>> prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
        >>> fitted = heliofit.fit(prepared, {"us": 5.07}, method="linear")
        >>> fitted.values["a1"], fitted.u["a1"], fitted.warnings
    """
    parameters = as_table(parameters, prepared.model)
    tables = {"parameters": parameters or {}, "fit": settings, "mcmc": mcmc or {}}
    opened = _continued(
        _study_of(prepared), jobs, **tables, uncertainty={"between_days": between_days}, seed=seed
    )
    model, rows = opened.declared_model, prepared.rows
    # A fixed parameter may add a term that the data alone would not carry. The rows are then made again.
    if not opened.held or model.adapted(rows, opened.held).parameters == model.adapted(rows, ()).parameters:
        opened.prepared = prepared
    _ = opened.errors  # a misspelt sensor is met before the fit
    return Fit.showing(opened)


@_step
def solar_fraction(
    model: Model, parameters: Mapping[str, float | Table], **settings: Unpack[PredictKeywords]
) -> pd.DataFrame:
    """Predicts a year for each location and daily load.

    Args:
        model: The test method. After a fit, take `fitted.prepared.model`, which knows the angles or days tested.
        parameters: By name, each parameter's value in its unit, such as a fit's `values`. An SST also takes
            `fr_tau_alpha` and `fr_ul`, as certificates list them, in place of eta0hem, a1 and a2.

    Keyword Args:
        locations: "athens", "davos", "wurzburg" or "stockholm", whose years are synthetic, or weather files.
        loads_l_day: Daily loads in litres. By default, ten from 50 to 600.
        tilt_deg, azimuth_deg: The collector's plane in degrees. By default 45°, toward the equator.
        t_hot_c: The temperature wanted at the tap, in °C; 45 by default.
        t_indoor_c: The air around an indoor store, in °C; 15 by default.
        pump_w, controller_w: Electric power in W.
        parasitic: Whether the pump runs 2000 h a year, or for its simulated time.
        draws: The day's draws, each a `solar_hour` and a `share`. By default, all at 18 h.
        draw_l_min: The flow of a draw in litres a minute; 10 by default.
        heater: An auxiliary heater's `power_w`, `t_set_c` and `hours`.
        wind_m_s: The wind in m/s, where the weather has none.
        method: For a collector, "hourly" simulates a pumped system. It is the better choice. By default f-chart is
            used, unless the collector's optics or loss lie outside its range.
            For CSTG, "plug-flow" takes the model of the dynamic system test in place of the standard's "day-by-day".
        system: For a collector, the water heater around it: `area_m2`, `volume_l`, `layers` and more.

    Returns:
        A row for each location and load, with `f_sol` as a fraction of 1 and energies in MJ. Its `attrs` hold
        the "messages" and their texts, the "warnings".

    Example:
        >>> known = {"a1": 1.87, "a2": 0.75, "a3": -2.4, "us": 5.07}
        >>> heliofit.solar_fraction(heliofit.CSTG(volume_l=300), known, locations=["athens"], loads_l_day=[300])
    """
    parameters = as_table(parameters, model)
    opened = _opened(as_given(model, parameters), parameters=parameters, predict=settings)
    opened.model = opened.declared_model
    outcome = prediction.analyse(opened)
    frame = pd.DataFrame(
        [
            year.model_dump(
                exclude={"monthly", "qpar_by_rule_mj", "f_sol_beside", "tilt_deg"}, exclude_none=True
            )
            for year in outcome.record.predictions
        ]
    )
    messages = ranked([*warnings_of(opened), *opened.verdict, *outcome.warnings])
    frame.attrs = {"messages": messages, "warnings": list(messages)}
    return frame


@_step
def budget(
    fitted: Fit,
    sensors: Mapping[str, str | list[str] | Table] | None = None,
    predict: PredictKeywords | Table | None = None,
    *,
    seed: int = 1,
    jobs: int = 1,
    **settings: Unpack[UncertaintyKeywords],
) -> Budgets:
    """Carries the fit's scatter and the sensors' errors through to each parameter and solar fraction.

    Args:
        fitted: What `heliofit.fit` returned.
        sensors: By channel, its `offset` in the unit of its column or its `gain` as a fraction. They are standard
            uncertainties, unless a `distribution` or a `k` says otherwise. By default, those that
            `heliofit.prepare` was given.
        predict: The keywords of `heliofit.solar_fraction`. Without it, only the parameters get budgets.
        seed: Fixes the Monte Carlo trials.
        jobs: The number of cores to use. The numbers do not depend on it.

    Keyword Args:
        methods: The linear budget of the GUM (the default), Monte Carlo, or both.
        coverage: The intervals' probability as a fraction; 0.95 by default.
        digits: The significant digits of u that Monte Carlo is to settle; 1 by default.
        trials, max_trials: A fixed number of Monte Carlo trials, or the most that it may take.
        stand_in: False makes every trial's refit and year real, in place of checked polynomials.
        target: A wanted `u` of a `quantity`, for which the loosest sensors are worked out.
        between_days: For a collector, False leaves out what differs from day to day. A table gives the laboratory's
            own standard deviations: `optics` and `loss` as fractions, and `offset_w_m2`. By default, as in the fit.
        method_error: For a system test, False leaves the method's own error out, so that no budget has a
            `with_method`. A number replaces its size: a standard uncertainty of f_sol, as a fraction of 1.

    Returns:
        The budgets. `budget(quantity, location, load_l_day)` picks one. After MCMC, those of the posterior come first.
        The posterior is sampled again if `sensors` or `between_days` differ from those of the fit.
        `samples()` gives Monte Carlo's trials as a DataFrame.

    Example:
        >>> fitted = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv"), {"us": 5.07})
        >>> budgets = heliofit.budget(fitted, {"h": {"gain": 0.01}}, {"locations": ["davos"]})
        >>> budgets.budget("f_sol", "davos", 300).interval
    """
    earlier = fitted._study
    assert earlier.study.uncertainty is not None
    days_of_fit = earlier.study.uncertainty.between_days
    opened = _continued(
        earlier,
        jobs,
        sensors=earlier.study.sensors if sensors is None else sensors,
        predict=predict,
        uncertainty={"between_days": days_of_fit, **settings},
    )
    opened.prepared, opened.least_squares = fitted.prepared, earlier.least_squares
    _require_the_same_corrections(opened)
    assert opened.study.uncertainty is not None
    is_alike = opened.sensors == earlier.sensors and opened.study.uncertainty.between_days == days_of_fit
    if is_alike or earlier.chains is None:
        opened.fit_and_chains = earlier.fit_and_chains
    _ = opened.chain  # checks the tables, and samples the posterior if that is still to do
    if opened.fit is not earlier.fit:
        fitted = Fit.showing(opened)
    # A second minimum is judged anew, against these budgets.
    of_the_fit = [message for message in fitted.messages if message.code != second_minimum.CODE]
    collected = Collected([*of_the_fit, *assembly.sensor_warnings(opened)])
    opened.study = opened.study.model_copy(update=_tables(seed=seed))  # the sampler has had the fit's seed
    collected.take(days.analyse(opened))
    collected.take(prediction.analyse(opened))
    _, sampled = collected.take(posterior.analyse(opened))
    drawn_up = collected.take(budgets.analyse(opened))
    source = collected.take(real_heater.analyse(opened, [*sampled.budgets, *drawn_up.budgets]))
    collected.take(second_minimum.analyse(opened, [*sampled.budgets, *drawn_up.budgets]))
    found = Budgets(**budgets.together(sampled, drawn_up), method_error=source, **judged(collected.warnings))
    return found.keeping(Drawn(samples_of(opened)))


def _require_the_same_corrections(opened: OpenStudy) -> None:
    assert opened.prepared is not None
    for name, stated in certificates(
        opened.study.sensors, opened.folder, opened.prepared.log.channels
    ).items():
        if opened.prepared.certificates.get(name) != stated:
            raise refusal(
                "corrections-not-applied",
                "the fit was made without these corrections",
                "Give the same sensors to heliofit.prepare, and fit again.",
                place=f"sensors.{name}",
            )


def _tables(**tables: Any) -> dict[str, Any]:
    """The tables, checked as a study file's would be."""
    study = Study.parse({"model": {"kind": ""}, **tables})
    return {name: getattr(study, name) for name in tables}


def _opened(model: Model, **tables: Any) -> OpenStudy:
    """A study without a file. The files that it names are relative to the working folder."""
    opened = OpenStudy(Path("script"), Study.parse({"model": {"kind": ""}, **tables}))
    opened.declared_model = model
    return opened


def _study_of(prepared: BareTest) -> OpenStudy:
    if isinstance(prepared, PreparedTest):
        return prepared._study
    opened = _opened(prepared.model, data=prepared.selection.setup.settings)
    opened.log = prepared.log
    return opened


def _continued(earlier: OpenStudy, jobs: int, **tables: Any) -> OpenStudy:
    opened = earlier.with_tables(**_tables(**tables))
    opened.workers = checked(Workers(jobs))
    return opened
