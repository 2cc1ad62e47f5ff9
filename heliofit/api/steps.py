"""The steps of a study, each by itself. Their keywords are the keys of the study's tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from heliofit.analyses.budgets import draw_up
from heliofit.analyses.prediction import predictions
from heliofit.api.keywords import DataKeywords, FitKeywords, PredictKeywords, Table, UncertaintyKeywords
from heliofit.api.notebook import Budgets, Fit
from heliofit.api.output import Where
from heliofit.errors import InputError
from heliofit.identify.estimate import FitSettings, estimate
from heliofit.identify.mcmc import McmcSettings, sample
from heliofit.identify.parameters import priors_of, require_values, resolve, under_own_names, value_warnings
from heliofit.identify.posterior_fit import by_mcmc
from heliofit.models.base import Model
from heliofit.models.prepared import PreparedTest, load_log, prepare_log
from heliofit.parallel import Workers, single_threaded
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.readings.rig import DataSettings, Rig
from heliofit.results.records import told
from heliofit.study.file import Study, UncertaintySettings
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.effects import sensor_correlations, sensor_errors
from heliofit.uncertainty.instruments import certificates, resolve_sensors
from heliofit.uncertainty.unseen import unseen_errors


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
        sensors: As in `heliofit.budget`. Here only their certificates' `corrections` are used.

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
        date_order, time_format, start: How its times are written, and the moment from which elapsed time counts.
        missing: The logger's codes for a missing reading.

    Returns:
        The test. `to_frame()` gives its rows, and `removed` counts the readings that each filter left out.

    Example:
        >>> prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
    """
    frame = data if isinstance(data, pd.DataFrame) else None
    table = DataSettings.parse(settings if frame is not None else {"files": [str(data)], **settings}, "data")
    log = load_log(model, table, Path(), frame)
    return prepare_log(
        model, log, Rig.load(table, Path()), (), certificates(sensors or {}, Path(), log.channels)
    )


def fit(
    prepared: PreparedTest,
    parameters: Mapping[str, float | Table] | None = None,
    *,
    seed: int = 1,
    **settings: Unpack[FitKeywords],
) -> Fit:
    """Estimates the model's parameters, and their covariance from the scatter of the rows.

    Args:
        prepared: What `heliofit.prepare` returned.
        parameters: By name, a start value in the parameter's unit, or a table with any of `value`, `fixed`, `u`,
            `min`, `max` and `prior`. A parameter that the test does not determine gets its value here.
        seed: Fixes the random starts and the sampler.

    Keyword Args:
        method: Linear regression, Levenberg–Marquardt ("lm", the default), or MCMC.
        covariance: How the residuals may be correlated in time. By default the rows decide.
        starts: The number of starts of Levenberg–Marquardt; 5 by default.
        t_ratio: An optional term under so many standard deviations is fixed at zero; 3 by default, 0 for never.
        weights: Equal, from each row's effective variance, or "robust", which sets outliers aside.
        row_uncertainty: For effective variances, by channel: a reading's `offset` in its column's unit, and its `gain`
            as a fraction.
        intervals, bootstrap_samples, bootstrap_by: Taken as in a study file, but only `heliofit.run` makes
            profile and bootstrap intervals.

    Returns:
        The fit. Its `u` leaves out the sensors' calibration, which `heliofit.budget` adds.

    Example:
        >>> prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
        >>> fitted = heliofit.fit(prepared, {"us": 5.07}, method="linear")
        >>> fitted.values["a1"], fitted.u["a1"], fitted.warnings
    """
    table = under_own_names(prepared.model, _tables(parameters=parameters or {}).parameters)
    resolved = resolve(prepared.model, table, with_data=True)
    with single_threaded():
        fitted = estimate(prepared, resolved, FitSettings.parse(settings, "fit"), seed)
        if fitted.settings.method == "mcmc":
            priors = priors_of(table)
            fitted = by_mcmc(
                fitted, priors, lambda start: sample(start, priors, None, McmcSettings(), seed, Workers())
            )[0]
    return Fit.showing(fitted)


def solar_fraction(
    model: Model, parameters: Mapping[str, float | Table], **settings: Unpack[PredictKeywords]
) -> pd.DataFrame:
    """Predicts a year for each location and daily load.

    Args:
        model: The test method. After a fit, take `fitted.prepared.model`, which knows the angles that were tested.
        parameters: By name, each parameter's value in its unit, such as a fit's `values`.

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
        method: For a collector, "hourly" simulates a pumped system. By default f-chart is used where it applies.
        system: For a collector, the water heater around it: `area_m2`, `volume_l`, `layers` and more.

    Returns:
        A row for each location and load, with `f_sol` as a fraction of 1 and energies in MJ. Its warnings are in
        `attrs["warnings"]`.

    Example:
        >>> known = {"a1": 1.87, "a2": 0.75, "a3": -2.4, "us": 5.07}
        >>> heliofit.solar_fraction(heliofit.CSTG(volume_l=300), known, locations=["athens"], loads_l_day=[300])
    """
    model = model.for_given(parameters)
    resolved = resolve(model, _tables(parameters=parameters).parameters, with_data=False)
    require_values(resolved, "a prediction")
    predictor = Predictor.load(model, PredictSettings.parse(settings, "predict"), Path())
    values = {p.name: p.start for p in resolved}
    outcome = predictions(predictor, values)
    frame = pd.DataFrame(
        [
            year.model_dump(
                exclude={"monthly", "qpar_by_rule_mj", "f_sol_beside", "tilt_deg"}, exclude_none=True
            )
            for year in outcome.record[0]
        ]
    )
    frame.attrs["warnings"] = list(
        dict.fromkeys([*outcome.warnings, *value_warnings(model, resolved, values)])
    )
    return frame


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
            uncertainties, unless a `distribution` or a `k` says otherwise.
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
            own standard deviations: `optics` and `loss` as fractions, and `offset_w_m2`.

    Returns:
        The budgets. `budget(quantity, location, load_l_day)` picks one.

    Example:
        >>> fitted = heliofit.fit(heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv"), {"us": 5.07})
        >>> budgets = heliofit.budget(fitted, {"h": {"gain": 0.01}}, {"locations": ["davos"]})
        >>> budgets.budget("f_sol", "davos", 300).interval
    """
    tables, model = _tables(sensors=sensors or {}, predict=predict), fitted.prepared.model
    predictor = Predictor.load(model, tables.predict, Path()) if tables.predict else None
    if predictor:
        require_values(fitted.problem.parameters, "a prediction")
    for name, stated in certificates(tables.sensors, Path(), fitted.prepared.log.channels).items():
        if fitted.prepared.certificates.get(name) != stated:
            remedy = "Give the same sensors to heliofit.prepare, and fit again."
            raise InputError("the fit was made without these corrections", remedy, place=f"sensors.{name}")
    table = resolve_sensors(tables.sensors, Path(), fitted.prepared.readings)
    errors = sensor_errors(table, fitted.prepared), sensor_correlations(table)
    wanted = UncertaintySettings.parse(settings, "uncertainty")
    with single_threaded():
        unseen = unseen_errors(fitted, wanted.day_scatter(fitted))
        chain = Chain.of(model, fitted.problem.parameters, fitted, predictor, *errors, unseen)
        outcome = draw_up(chain, wanted, seed, Workers(jobs))
    budgets, left_out, uncalibrated, target, _ = outcome.record
    return Budgets(
        budgets=list(budgets),
        left_out=list(left_out),
        target=target,
        uncalibrated=list(uncalibrated),
        **told(outcome.warnings),
        trusted=outcome.trusted,
    )


def _tables(**tables: Any) -> Study:
    """Checks tables as a study file's would be."""
    return Study.parse({"model": {"kind": ""}, **tables})
