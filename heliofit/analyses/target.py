"""uncertainty.target: how loose the sensors may be."""

from heliofit.errors import refusal
from heliofit.groups import connected_groups
from heliofit.results.records import Budget, SensorAllowance, TargetRecord
from heliofit.study.file import Target
from heliofit.uncertainty.allocation import allocate
from heliofit.uncertainty.chain import Chain

_NOT_SENSORS = ("weather",)


def allowances(budgets: list[Budget], chain: Chain, target: Target) -> TargetRecord:
    """Of the linear budgets that match the target, the one with the largest uncertainty decides."""
    wanted = target.model_dump(exclude={"u"}, exclude_none=True)
    matching = [b for b in budgets if b.method == "gum" and all(b[key] == wanted[key] for key in wanted)]
    sensor_of = {
        e.source.name: name
        for e in chain.errors
        if (name := e.source.name.rpartition(".")[0]) not in _NOT_SENSORS
    }
    if not matching or not sensor_of:
        raise refusal(
            "target-without-budget",
            "no budget matches the target",
            "It needs [sensors], and a quantity, location and load that the study has.",
            page="It needs sensors under “Instruments”, and a quantity, location and load that the study has.",
            python="It needs sensors, and a quantity, location and load that the budgets have.",
            place="uncertainty.target",
        )
    budget = max(matching, key=lambda budget: budget.u)
    links = [
        (sensor_of[a], sensor_of[b])
        for a, b in chain.inputs.correlations
        if a in sensor_of and b in sensor_of
    ]
    variances, rows = {}, {}
    for group in connected_groups(list(dict.fromkeys(sensor_of.values())), links):
        name = "+".join(group)
        rows[name] = [row for row in budget.rows if sensor_of.get(row.source) in group]
        cross = sum(term.variance for term in budget.correlations if sensor_of.get(term.sources[0]) in group)
        variances[name] = max(sum(row.contribution**2 for row in rows[name]) + cross, 0.0)
    others = max(budget.u**2 - sum(variances.values()), 0.0)
    sensors = [
        SensorAllowance(
            sensor=name,
            **vars(allowance),
            limits={
                r.source: allowance.together * (r.u or 0) * r.divisor
                for r in rows[name]
                if allowance.together
            },
        )
        for name, allowance in allocate(variances, others, target.u).items()
    ]
    return TargetRecord(
        quantity=budget.quantity,
        location=budget.location,
        load_l_day=budget.load_l_day,
        target_u=target.u,
        u=budget.u,
        u_with_perfect_sensors=others**0.5,
        sensors=sorted(sensors, key=lambda sensor: sensor.u_if_halved),
    )
