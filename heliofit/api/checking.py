"""`heliofit.check`: parameters against readings that were not fitted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from heliofit.analyses import check as analysis
from heliofit.analyses.parameters import warnings_of
from heliofit.api.keywords import CheckKeywords, Table
from heliofit.api.notebook import Fit, _ShownRecord
from heliofit.api.steps import _step, _study_of, _tables
from heliofit.errors import refusal
from heliofit.identify.lmfit_parameters import as_table
from heliofit.messages import Message, has_fault
from heliofit.models.base import Model
from heliofit.models.prepared import PreparedTest
from heliofit.report.document import Document
from heliofit.report.outputs.tables import checked_points
from heliofit.report.sections.steps import check_outline
from heliofit.results import records
from heliofit.study.check_settings import CheckSettings
from heliofit.study.opened import OpenStudy


class Check(_ShownRecord, records.CheckRecord, records.Told):
    """Measured against predicted energy.

    Attributes:
        ratio, u, interval: Measured over predicted, its standard uncertainty, and its 95 % interval.
        verdict: "agrees", "differs" or "cannot tell".
        rows, outside: How many rows were checked, and how many lie outside the conditions of a fitted test.
        days, months: Each with its `label`, `measured`, `predicted`, `ratio` and `u`.
        budget: Each line's `source` and `contribution`.
        power: Of a power check: whether the field `passed`, and the hours that were `refused`.
        messages, warnings, trusted: As in the results of a study.
    """

    trusted: bool = True
    simulated: bool = False

    def to_frame(self) -> pd.DataFrame:
        """The rows: `measured`, `predicted`, and the `low` and `high` end of the 95 % band for a new reading."""
        header, rows = checked_points(self)
        frame, time_s = pd.DataFrame(rows, columns=list(header)), self.points.time_s
        if time_s is not None:
            frame.index = (
                pd.to_datetime(time_s, unit="s", utc=True) if self.points.dated else pd.Index(time_s)
            )
        return frame.drop(columns="time")

    def _outline(self) -> Document:
        return check_outline(self, self.messages, self.trusted, self.simulated)


@_step
def check(
    prepared: PreparedTest,
    fit_or_parameters: Fit | Mapping[str, float | Table],
    *,
    between_days: bool | Table | None = None,
    **settings: Unpack[CheckKeywords],
) -> Check:
    """Holds fitted or given parameters against readings that were not fitted.

    Args:
        prepared: The readings to check, from `heliofit.prepare`. Sensors that it was given are the check's own,
            unless the fit has the same. A collector's model may have another `area_m2` than the tested one.
        fit_or_parameters: What `heliofit.fit` returned; its sensors served the check too, and so largely cancel.
            Or by name each parameter's value, or a table with its `value` and `u`. `lmfit.Parameters` serve too, with
            `stderr` as `u`, but without their correlations.
        between_days: As in `heliofit.budget`. By default, as in the fit.

    Keyword Args:
        sensors: By channel, the check's instruments where they are not the test's. One with the `id` of a sensor
            of the test is that same instrument.
        tolerance: The difference that still counts as agreement, as a fraction: 0.05, and 0.1 for a water heater.
        method_error: False leaves a water heater's own error of the method out. A number replaces its size, a
            relative standard uncertainty of the energy.
        method: "iso-24194" makes the power check of a collector field, on clock hours.
        formula, safety_factor: Of the power check. By default 2 where the beam is known, and 0.9.

    Returns:
        The `ratio` of measured to predicted energy, its `u`, and the `verdict`. `to_frame()` gives the rows.

    Example:
        >>> prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
        >>> found = heliofit.check(prepared, {"a1": 1.863, "a2": 0.657, "a3": -2.1}, sensors={"h": {"gain": 0.01}})
        >>> found.ratio, found.u, found.verdict
    """
    if not isinstance(prepared, PreparedTest) or not isinstance(fit_or_parameters, Fit | Mapping):
        raise refusal(
            "check-arguments-wrong",
            "a check takes prepared readings, and then a fit or a dict of parameters",
            "Give what heliofit.prepare returned, and then what heliofit.fit returned.",
        )
    readings, table = _study_of(prepared), dict[str, Any](settings)
    if misplaced := sorted(set(table) & set(CheckSettings.model_fields) - set(CheckKeywords.__annotations__)):
        raise refusal(
            "check-reads-nothing",
            "{key} is a setting of the readings",
            "Give it to heliofit.prepare, or to its model.",
            key=misplaced[0],
        )
    if isinstance(fit_or_parameters, Fit):
        opened, known = _after(fit_or_parameters, readings, table, between_days), fit_or_parameters.messages
        of_parameters: list[str] = [message for message in known if message.severity == "fault"]
    else:
        given = as_table(fit_or_parameters, prepared.model, as_starts=False)
        tables = _tables(parameters=given, check=table, uncertainty={"between_days": between_days})
        opened = readings.with_tables(**tables)
        of_parameters = [*warnings_of(opened), *opened.verdict]
    assert opened.study.check is not None
    opened.checked = opened.checking(opened.study.check, prepared.selection.setup.settings, readings.log)
    outcome = analysis.analyse(opened, not has_fault(of_parameters))
    if outcome.record is None:
        fault = outcome.warnings[0]
        assert isinstance(fault, Message)
        raise refusal(
            "check-failed", "{finding}", "{remedy}", finding=fault.finding, remedy=fault.remedies["python"]
        )
    told = records.judged([*of_parameters, *outcome.warnings])
    return Check.model_construct(**dict(outcome.record), **told, simulated=opened.simulated)


def _after(
    fit: Fit, readings: OpenStudy, table: dict[str, Any], between_days: bool | Table | None
) -> OpenStudy:
    """The fit's study, with a check of these readings."""
    earlier, model = fit._study, readings.declared_model
    _require_the_same(earlier.declared_model, model)
    own = {
        name: entry
        for name, entry in readings.study.sensors.items()
        if entry != earlier.study.sensors.get(name)
    }
    table = table | {"sensors": own | dict(table.get("sensors") or {})}
    if model.output_per_area:
        table["area_m2"] = model.settings.area_m2
    days = {} if between_days is None else {"uncertainty": {"between_days": between_days}}
    opened = replace(earlier, study=earlier.study.model_copy(update=_tables(check=table, **days)))
    opened.declared_model, opened.prepared = earlier.declared_model, fit.prepared
    opened.least_squares, opened.fit_and_chains = earlier.least_squares, earlier.fit_and_chains
    return opened


def _require_the_same(fitted: Model, other: Model) -> None:
    stated = other.settings.model_dump(
        exclude_unset=True, exclude={"area_m2"} if other.output_per_area else None
    )
    known = fitted.settings.model_dump()
    if type(fitted) is not type(other) or any(
        known.get(key) != other.settings.model_dump()[key] for key in stated
    ):
        raise refusal(
            "check-model-differs",
            "the readings were prepared for another model than the one that was fitted",
            "Give heliofit.prepare the same model both times.",
        )
