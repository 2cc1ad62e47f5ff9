"""[check]: measured over predicted energy, for readings that were not fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliofit.analyses.budgets import budget_row
from heliofit.analyses.check_periods import day_labels, months_of
from heliofit.analyses.outcome import Outcome
from heliofit.analyses.rig import rig_record
from heliofit.arrays import Array
from heliofit.data.channels import CHANNELS
from heliofit.errors import refusal
from heliofit.identify.identifiability import SIMPLIFY
from heliofit.judge import held_out as judge
from heliofit.judge.fitted_readings import also_fitted, fitted_warnings
from heliofit.messages import Message, has_fault, phrase, plain_name
from heliofit.models.collectors.field import LEAST_HOURS, SHADED, Hours
from heliofit.models.collectors.test.day_effects import DaySizes
from heliofit.models.collectors.test.estimates import ESTIMATE_ERRORS
from heliofit.parallel import Workers
from heliofit.results.records import (
    BudgetRow,
    CheckedCondition,
    CheckedPeriod,
    CheckedRows,
    CheckRecord,
    Column,
    CorrelationTerm,
    PowerCheck,
    finite_or_none,
    short,
)
from heliofit.study.checked import Checked
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.effects import sensor_correlations, sensor_errors
from heliofit.uncertainty.gum import LinearBudget, combine, coverage_factor, sensitivities
from heliofit.uncertainty.held_out import OWN, HeldOut
from heliofit.uncertainty.own_scatter import OwnScatter, Scatter, days_of
from heliofit.uncertainty.sensors import percent_warnings
from heliofit.uncertainty.sources import Inputs, Source

SCATTER, METHOD = OWN + "scatter", OWN + "method"
_THE_CHECK = phrase("In the check")


def analyse(opened: OpenStudy, is_trusted: bool = True) -> Outcome[CheckRecord | None]:
    """Without `is_trusted` parameters there is a ratio, and no verdict."""
    checked = opened.checked
    if checked is None:
        return Outcome(None)
    prepared, model, fit = checked.prepared, checked.model, opened.fit
    held = _held_out(opened, checked)
    energy, measured, predicted = (
        model.energy(prepared.log, prepared.selection, prepared.rows),
        held.measured,
        held.predicted,
    )
    weights, count = energy.weights, len(prepared)
    total = float(weights @ predicted)
    if not np.isfinite(predicted).all() or total <= 0:
        raise refusal(
            "check-predicts-nothing",
            "the parameters predict no gain of energy for the checked readings, so there is no ratio",
            "Check the parameters and the units, or keep only sunny readings with a filter.",
            place="[check]",
        )
    slopes = sensitivities(held, held.inputs, held.chain.step, Workers())[1]
    if failed := [name for name, at in held.inputs.columns.items() if not np.isfinite(slopes[:, at]).all()]:
        fault = Message.fault(
            "check-refit-failed",
            "There is no check: the refit failed for {sources}.",
            SIMPLIFY,
            sources=failed,
        )
        return Outcome(None, [fault])

    is_alike = fit is not None and fit.prepared.selection.average_s == prepared.selection.average_s
    days, u_method = days_of(model, prepared), _method_error(checked)
    own = OwnScatter(
        prepared, weights, days, measured, predicted, _day_effects(opened, held), fit if is_alike else None
    )
    scatter, ratio = own.of_energy(), float(weights @ measured) / total
    of_rows = slopes[:count], slopes[count:]
    inputs, budget = _budget(held.inputs, own, of_rows, scatter, u_method)
    interval = (float(budget.interval[0, 0]), float(budget.interval[0, 1]))

    conditions = judge.conditions_of(model, prepared)
    tested = judge.tested_ranges(fit.prepared, conditions) if fit else {}
    beyond = {name: judge.outside(prepared.rows[name], ends) for name, ends in tested.items()}
    is_beyond = np.any([np.zeros(count, bool), *beyond.values()], axis=0)
    fitted = also_fitted(prepared, fit.prepared) if fit else np.zeros(0, int)
    pulls = weights * own.residuals / total / 0.005
    of_readings = [*judge.reading_warnings(prepared), *judge.row_warnings(prepared, own.residuals, pulls)]
    warnings = [
        *(warning.about(_THE_CHECK) if fit else warning for warning in of_readings),
        *energy.notes,
        *judge.outside_warnings(beyond, count),
        *(fitted_warnings(prepared, fit.prepared, fitted) if fit else ()),
        *percent_warnings(checked.sensors),
        *_gaps(opened, checked, scatter),
    ]
    is_trusted = is_trusted and not has_fault(warnings)
    tolerance = checked.settings.tolerance or model.check_tolerance
    verdict = judge.verdict(interval, tolerance) if is_trusted and scatter.is_known else "cannot tell"
    if verdict == "agrees" and 2 * len(fitted) > len(prepared.selection.index):
        verdict = "cannot tell"
    if verdict == "differs" and fit:
        warnings.append(
            Message.doubt(
                "check-differs",
                "The fitted parameters do not predict the checked readings: measured over predicted is {ratio:.3f}.",
                "Look for a change of the sample or of an instrument, and for what the model lacks.",
                ratio=ratio,
            )
        )
    power = _power(checked, measured, predicted, is_trusted)
    if power and power.passed is False:
        warnings.append(
            Message.note(
                "power-check-failed",
                "The field fails the power check: it gave {measured:.1f} W/m², and {required:.1f} W/m² are required.",
                measured=power.measured_w_m2,
                required=power.safety_factor * power.estimated_w_m2,
            )
        )

    covariance, months = held.inputs.covariance, months_of(prepared, days)

    def periods(groups: Array, labels: list[str], variances: Array) -> list[CheckedPeriod]:
        return _periods(own, groups, labels, of_rows, covariance, variances, u_method, bool(energy.unit))

    # A new reading is taken by the check's own instruments, so their errors count as far as they do not cancel.
    of_miss, (variance, dof) = of_rows[1] - of_rows[0], own.of_rows()
    variance = variance + np.sum(of_miss @ covariance * of_miss, axis=1) + (u_method * predicted) ** 2
    half, time_s = coverage_factor(dof) * np.sqrt(variance), prepared.selection.time_s
    whole = 1.0 if energy.unit else float(weights.sum())
    record = CheckRecord(
        ratio=ratio,
        u=budget.u[0],
        rows=count,
        interval=interval,
        k=budget.k[0],
        dof=finite_or_none(budget.dof[0]),
        verdict=verdict,
        tolerance=tolerance,
        measured=ratio * total / whole,
        predicted=total / whole,
        unit=energy.unit or model.output.unit,
        is_mean=not energy.unit,
        budget=_lines(inputs, budget, held),
        correlations=[
            CorrelationTerm(sources=pair, r=inputs.correlations[pair], variance=term[0])
            for pair, term in budget.correlation_terms.items()
        ],
        shared=[name for name in held.names.values() if not name.startswith(OWN)],
        sensors={name: sensor.model_dump(exclude_defaults=True) for name, sensor in checked.sensors.items()},
        rig=rig_record(prepared),
        left_out=list(_left_out(opened, checked, u_method)),
        days=periods(days, day_labels(prepared, days), scatter.by_day),
        months=periods(months[0][days], months[1], _of_months(scatter, months[0])) if months else [],
        outside=int(is_beyond.sum()) if fit else None,
        also_fitted=len(fitted),
        removed=prepared.removed,
        conditions=[
            CheckedCondition(
                name=one.name,
                unit=one.unit,
                values=short(prepared.rows[one.name]),
                tested=tested.get(one.name),
                outside=int(beyond[one.name].sum()) if one.name in beyond else 0,
            )
            for one in conditions
        ],
        points=CheckedRows(
            measured=Column(name=model.output.name, unit=model.output.unit, values=short(measured)),
            predicted=short(predicted),
            low=short(predicted - half),
            high=short(predicted + half),
            day=days.tolist(),
            time_s=None if time_s is None else time_s.round(1).tolist(),
            dated=prepared.log.dated and time_s is not None,
        ),
        power=power,
    )
    return Outcome(record, warnings)


def _held_out(opened: OpenStudy, checked: Checked) -> HeldOut:
    heading = "check.sensors" if checked.settings.sensors else "sensors"
    errors = sensor_errors(checked.sensors, checked.prepared, heading)
    chain = replace(opened.chain, predictor=None)
    held = HeldOut(
        chain, checked.prepared, checked.model, errors, sensor_correlations(checked.sensors), checked.shared
    )
    try:
        _ = held.predicted
    except KeyError as error:
        if error.args[0] not in (*CHANNELS, "longwave"):
            raise
        raise refusal(
            "check-lacks-channel",
            "these parameters need {channel}, which the checked readings lack",
            "Add that column.",
            place="[check]",
            python="Add that column, and give the model its terms and modifier before heliofit.prepare.",
            channel=error.args[0],
        ) from None
    return held


def _method_error(checked: Checked) -> float:
    given = checked.settings.method_error
    return checked.model.check_error if given is True else float(given)


def _day_effects(opened: OpenStudy, held: HeldOut) -> dict[str, Array] | None:
    """At the sizes that the test showed, or else as the study gives them or the model assumes."""
    effects = held.model.day_effects(held.chain.best_columns, held.prepared.rows)
    wanted = opened.study.uncertainty.between_days if opened.study.uncertainty else None
    if not effects or wanted is False:
        return {} if effects else None
    sizes = wanted.model_dump(exclude_none=True) if isinstance(wanted, DaySizes) else {}
    if opened.days:
        sizes = {name: size.used for name, size in opened.days.sizes.items()}
    return {name: one.column * sizes.get(name, one.assumed_size) for name, one in effects.items()}


def _budget(
    inputs: Inputs, own: OwnScatter, of_rows: tuple[Array, Array], scatter: Scatter, u_method: float
) -> tuple[Inputs, LinearBudget]:
    measured, predicted = own.weights @ own.measured, own.weights @ own.predicted
    ratio = measured / predicted
    slopes = [*(own.weights @ (of_rows[0] - ratio * of_rows[1]) / predicted), 1.0]
    u = np.sqrt(scatter.total) / predicted
    more = [replace(Source.single(SCATTER, u, "student-t", scatter.dof), evaluation="A")]
    if u_method:
        more, slopes = [*more, Source.single(METHOD, u_method)], [*slopes, ratio]
    inputs = Inputs([*inputs.sources, *more], inputs.correlations)
    return inputs, combine(np.array([ratio]), np.array([slopes]), inputs)


def _lines(inputs: Inputs, budget: LinearBudget, held: HeldOut) -> list[BudgetRow]:
    """A shared instrument keeps its line, to show that it cancels."""
    u, tied = budget.u[0], {name for pair in inputs.correlations for name in pair}
    return [
        budget_row(
            source, size, u, dof, sensitivity=budget.sensitivities[0, at.start] if source.width == 1 else None
        )
        for source, at, size, dof in zip(
            inputs.sources,
            inputs.columns.values(),
            budget.contributions[0],
            budget.source_dof[0],
            strict=True,
        )
        if size > 1e-6 * u or source.name in {*held.names.values(), *tied}
    ]


def _of_months(scatter: Scatter, month_of_day: Array) -> Array:
    return np.bincount(month_of_day, scatter.by_day) * np.minimum(scatter.runs, np.bincount(month_of_day))


def _periods(
    own: OwnScatter,
    groups: Array,
    labels: list[str],
    of_rows: tuple[Array, Array],
    covariance: Array,
    variances: Array,
    u_method: float,
    is_energy: bool,
) -> list[CheckedPeriod]:
    def sums(values: Array) -> Array:
        found = np.zeros((len(labels), *values.shape[1:]))
        np.add.at(found, groups, (own.weights * values.T).T)
        return found

    measured, predicted, counts = sums(own.measured), sums(own.predicted), np.bincount(groups)
    has_ratio = predicted > 0
    divisor = np.where(has_ratio, predicted, 1)
    ratio = measured / divisor
    slopes = (sums(of_rows[0]) - ratio[:, None] * sums(of_rows[1])) / divisor[:, None]
    u = np.sqrt(
        np.sum(slopes @ covariance * slopes, axis=1) + variances / divisor**2 + (u_method * ratio) ** 2
    )
    whole = np.ones(len(labels)) if is_energy else np.bincount(groups, own.weights)
    return [
        CheckedPeriod(
            label=label,
            rows=counts[i],
            measured=measured[i] / whole[i],
            predicted=predicted[i] / whole[i],
            ratio=ratio[i] if has_ratio[i] else None,
            u=u[i] if has_ratio[i] else None,
        )
        for i, label in enumerate(labels)
    ]


def _power(checked: Checked, measured: Array, predicted: Array, is_trusted: bool) -> PowerCheck | None:
    hours, factor = checked.prepared.selection, checked.settings.safety_factor
    if not isinstance(hours, Hours):
        return None
    can_decide = is_trusted and len(measured) >= LEAST_HOURS
    return PowerCheck(
        formula=hours.formula,
        safety_factor=factor,
        least_hours=LEAST_HOURS,
        refused=dict(hours.refused.items()),
        measured_w_m2=measured.mean(),
        estimated_w_m2=predicted.mean(),
        slope=measured @ predicted / (predicted @ predicted),
        passed=bool(measured.mean() >= factor * predicted.mean()) if can_decide else None,
    )


def _has_instruments(checked: Checked) -> bool:
    return any(name not in ESTIMATE_ERRORS and sensor.terms for name, sensor in checked.sensors.items())


def _gaps(opened: OpenStudy, checked: Checked, scatter: Scatter) -> Iterator[Message]:
    if opened.fit is None and not _has_instruments(checked):
        yield Message.doubt(
            "check-without-sensors",
            "No sensors are described, so the check takes a calibration error for a difference of the sample.",
            "Describe the instruments under [sensors].",
            page="Describe the sensors under “Instruments”.",
            python="Describe the instruments with the argument sensors.",
        )
    if opened.fit and checked.settings.sensors and opened.chain.lacks_sensors:
        yield Message.doubt(
            "check-without-test-sensors",
            "The check has instruments of its own, but those of the test are not described. Their errors do not "
            "cancel, and are left out.",
            "Describe the instruments under [sensors].",
            page="Describe the sensors under “Instruments”.",
            python="Give the test's sensors to heliofit.prepare.",
        )
    if not scatter.is_known:
        yield Message.doubt(
            "check-single-day",
            "One day cannot show how much days differ, so u is too small and there is no verdict.",
            "Check more days.",
        )
    if isinstance(checked.prepared.selection, Hours) and len(checked.prepared) < LEAST_HOURS:
        yield Message.doubt(
            "power-check-hours-too-few",
            "Only {hours} hours qualify, and the decision needs {least}.",
            "Add sunny days.",
            hours=len(checked.prepared),
            least=LEAST_HOURS,
        )
    data = opened.study.data
    if opened.study.check is None:
        yield Message.note(
            "fixed-parameters-checked",
            "Every parameter is fixed, so nothing was fitted: the readings were checked against them.",
        )
    elif opened.fit is None and data and data.files and checked.settings.files:
        yield Message.note(
            "test-files-unused",
            "Every parameter is fixed, so the files under [data] are neither fitted nor checked.",
        )
    if opened.fit is None and opened.study.fit.model_fields_set:
        yield Message.note("fit-table-unused", "[fit] is not used, because nothing is fitted.")


def _left_out(opened: OpenStudy, checked: Checked, u_method: float) -> Iterator[str]:
    chain, log = opened.chain, checked.prepared.log
    if not u_method:
        yield phrase("Error of the model itself, beyond the scatter that it leaves in the residuals.")
    used = [p for p, own in zip(opened.parameters, opened.model.parameters, strict=True) if own.fitted]
    if exact := [p.name for p in used if not p.fitted and not p.u]:
        yield phrase("Any error in these parameters, which are taken as exact: {names}.", names=exact)
    bare = [name for name in log.channels if name in CHANNELS and name not in (*checked.sensors, SHADED)]
    if bare:
        yield phrase("Calibration errors of these channels: {channels}.", channels=[*map(plain_name, bare)])
    if chain.fit is None and any(p.u for p in used):
        yield phrase("Any correlation between the given parameters.")
