"""The records of the parameters, the fit, the predictions and the provenance."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version

import numpy as np

import heliofit
from heliofit.arrays import Array, Values
from heliofit.data.text import read_bytes
from heliofit.identify.covariance import estimate_covariance
from heliofit.identify.estimate import Fit
from heliofit.identify.parameters import ParameterSettings
from heliofit.identify.suspects import suspect_rows
from heliofit.models.base import Quantity
from heliofit.predict.yearly import Predictor
from heliofit.study.opened import OpenStudy
from heliofit.study.results import Column, Estimate, ExhibitRecord, FitRecord, Prediction, Provenance
from heliofit.uncertainty.chain import Chain
from heliofit.uncertainty.gum import linear_budget

_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "numba", "pvlib", "emcee")


def finite_or_none(dof: float) -> float | None:
    return float(dof) if dof < 1e9 else None


def estimates(chain: Chain, given: Mapping[str, ParameterSettings]) -> dict[str, Estimate]:
    """The parameters and the derived quantities, with the uncertainty that the fit alone gives them."""
    fit = chain.fit
    alone = replace(chain.without_sensors() if fit else chain, predictor=None)
    budget = linear_budget(alone.first_order, alone.inputs)
    status = {name: "given" if name in given else "default" for name in chain.names}
    if fit:
        status |= {name: "fixed" for name, entry in given.items() if entry.fixed}
        status |= dict.fromkeys(fit.dropped, "dropped") | fit.status
    stated = {p.name: p.u or 0.0 for p in chain.parameters if not p.fitted} | (fit.u if fit else {})
    return {
        name: Estimate(
            value=budget.value[i],
            u=(u := stated.get(name, budget.u[i])),
            unit=unit,
            status=status.get(name, "derived"),
            dof=finite_or_none(budget.dof[i]),
            interval=(budget.value[i] - budget.k[i] * u, budget.value[i] + budget.k[i] * u),
        )
        for i, (name, unit, _, _) in enumerate(alone.measurands)
    }


def fit_record(fit: Fit) -> FitRecord:
    prepared, problem = fit.prepared, fit.problem
    predicted = problem.predicted(fit.theta)[0]
    time_s = prepared.selection.time_s
    size = np.maximum(problem.scale, np.abs(fit.theta))
    return FitRecord(
        method=fit.settings.method,
        converged=fit.converged,
        weights=fit.settings.weights,
        readings=len(prepared.log) + sum(prepared.log.removed.values()),
        removed=prepared.removed,
        rows=len(prepared),
        average_s=prepared.selection.average_s,
        rms_residual=np.sqrt(np.mean((problem.observed - predicted) ** 2)),
        covariance_form=fit.covariance.form,
        covariance_description=fit.covariance.description,
        names=fit.names,
        covariance=fit.covariance.matrix.tolist(),
        correlation=fit.covariance.correlation.tolist(),
        u_if_independent=estimate_covariance(fit.linearised, None, size).u.tolist(),
        suspect_rows=sorted({suspect.row + 1 for suspect in suspect_rows(fit)}),
        observed=_column(prepared.model.output, prepared.rows),
        predicted=short(predicted),
        time_s=None if time_s is None else time_s.round(1).tolist(),
        conditions=[_column(quantity, prepared.rows) for quantity in prepared.model.conditions],
    )


def _column(quantity: Quantity, rows: Values) -> Column:
    return Column(name=quantity.name, unit=quantity.unit, values=short(rows[quantity.name]))


def short(values: Array) -> list[float]:
    """Seven digits are more than a plot needs, and halve the file."""
    return [float(f"{value:.7g}") for value in values.tolist()]


def predictions(predictor: Predictor, values: Mapping[str, float]) -> tuple[list[Prediction], str, list[str]]:
    """The records, the method in a sentence, and the warnings."""
    p = {name: np.array([[value]]) for name, value in values.items()}
    records, warnings = [], []
    for climate in predictor.climates:
        balance = predictor.balance(p, climate)
        warnings += [*climate.warnings, *balance.yearly.warnings]
        for j, load in enumerate(predictor.settings.loads_l_day):
            monthly = {"qd_mj": balance.qd_mj[j], "ql_mj": balance.yearly.ql_mj[0, j]}
            for name in ("qaux_mj", "pump_h"):
                if (months := getattr(balance.yearly, name)) is not None:
                    monthly[name] = months[0, j]
            records.append(
                Prediction(
                    location=climate.name,
                    load_l_day=load,
                    qpar_mj=balance.qpar_mj[0, j],
                    qpar_by_rule_mj={rule: mj[0, j] for rule, mj in balance.qpar_by_rule_mj.items()},
                    f_sol=balance.f_sol[0, j],
                    synthetic_weather=climate.synthetic,
                    monthly={name: months.tolist() for name, months in monthly.items()},
                    **{name: months.sum() for name, months in monthly.items()},
                )
            )
    if synthetic := [climate.name for climate in predictor.climates if climate.synthetic]:
        warnings.append(
            f"The weather for {', '.join(synthetic)} is synthetic: hours generated from monthly means, "
            "not measured, and not the official years of EN 12976-2."
        )
    return records, balance.yearly.method, warnings


def exhibits(chain: Chain) -> list[ExhibitRecord]:
    test = (chain.fit.prepared.selection, chain.fit.prepared.log) if chain.fit else (None, None)
    return [
        ExhibitRecord(
            **vars(exhibit) | {"columns": {name: list(cells) for name, cells in exhibit.columns.items()}}
        )
        for exhibit in chain.model.exhibits(chain.columns(chain.best[None]), *test)
    ]


def provenance(opened: OpenStudy) -> Provenance:
    versions = {"heliofit": heliofit.__version__, "python": platform.python_version()}
    study = opened.study.model_dump(mode="json", exclude_none=True)
    study["model"] |= opened.declared_model.settings.model_dump(mode="json", exclude_none=True)
    inputs = {
        name: hashlib.sha256(read_bytes(opened.folder / name)).hexdigest() for name in opened.input_files
    }
    return Provenance(
        versions=versions | {name: version(name) for name in _LIBRARIES},
        seed=opened.study.seed,
        study=study,
        inputs=inputs,
    )
