"""One linear budget, line by line, as an assessor follows it."""

from heliofit.report import numbers
from heliofit.report.document import Block, Table
from heliofit.report.language import _, joined
from heliofit.report.names import source
from heliofit.report.terms import term
from heliofit.results.records import Budget, BudgetRow, Compared, Results, TargetRecord


def scale(budget: Budget | TargetRecord | Compared) -> float:
    """Solar fractions are shown in percent."""
    return 100.0 if budget.quantity == "f_sol" else 1.0


def title(budget: Budget | TargetRecord) -> str:
    return f"f_sol, {case(budget.location, budget.load_l_day)}" if budget.location else budget.quantity


def case(location: str, load_l_day: float | None) -> str:
    return _("{location}, {load:g} l a day", location=location, load=load_l_day)


def statement(budget: Budget) -> str:
    """The result as clause 7.2 of the GUM reports it."""
    factor, k = scale(budget), budget.k or 0.0
    expanded, unit = factor * k * budget.u, "%" if budget.location else budget.unit
    result = (
        f"({numbers.like(factor * budget.value, expanded)} ± {numbers.uncertainty(expanded)}) {unit}".strip()
    )
    stated = _(
        "{quantity} = {result}, where the number after ± is the expanded uncertainty U = k·u, with "
        "u = {u} and k = {k:.2f} from the t-distribution for {dof} effective degrees of freedom. "
        "The coverage is about {coverage}.",
        quantity=budget.quantity,
        result=result,
        u=numbers.uncertainty(factor * budget.u),
        k=k,
        dof=numbers.dof(budget.dof),
        coverage=numbers.percent(budget.coverage),
    )
    if not budget.uncut_interval:
        return stated
    span = f"{numbers.span(budget.interval, budget.u, factor)} {unit}".strip()
    return joined(stated, _("Cut at what is possible, the interval is {span}.", span=span))


def _size_and_slope(row: BudgetRow, factor: float) -> tuple[str, str]:
    """The fit is a group of inputs: its row holds their joint effect, with a coefficient of 1."""
    if row.u is None or row.sensitivity is None:
        return numbers.plain(factor * row.contribution, 3), "1"
    slope = factor * row.sensitivity if row.share > 1e-12 else 0.0
    return f"{numbers.plain(row.u, 3)} {row.unit}", numbers.plain(slope, 3)


def gum_table(budget: Budget) -> Table:
    factor, unit = scale(budget), _("points") if budget.location else budget.unit
    rows = [
        [
            source(row.source),
            row.type,
            term(row.distribution),
            *_size_and_slope(row, factor),
            numbers.like(factor * row.contribution, factor * budget.u / 10),
            f"{100 * row.share:.1f}",
            numbers.dof(row.dof),
        ]
        for row in budget.rows
    ]
    rows += [
        [f"r({'; '.join(t.sources)}) = {t.r:g}", *[""] * 5, f"{100 * t.variance / budget.u**2:z.1f}", ""]
        for t in budget.correlations
    ]
    rows.append(
        [_("Combined"), *[""] * 4, numbers.uncertainty(factor * budget.u), "100", numbers.dof(budget.dof)]
    )
    columns = [
        _("Source"),
        _("Type"),
        _("Distribution"),
        "u",
        _("Sensitivity coefficient"),
        numbers.with_unit(_("Contribution"), unit),
    ]
    return Table(title(budget), [*columns, _("Share [%]"), "ν"], rows, statement(budget), 3)


def monte_carlo_table(results: Results, budgets: list[Budget]) -> Table | None:
    """The trials beside the linear budgets, with the verdict of JCGM 101, clause 8."""
    drawn = [x for b in budgets if (x := results.budget(b.quantity, b.location, b.load_l_day, "monte-carlo"))]
    if not drawn:
        return None
    drawn += [b for b in results.budgets if b.linear_verdict == "not valid" and b not in drawn]
    rows = []
    for budget in drawn:
        linear = results.budget(budget.quantity, budget.location, budget.load_l_day, "gum")
        spans = [linear.interval if linear else None, budget.interval, budget.shortest_interval]
        cells = [numbers.span(span, budget.u, scale(budget)) if span else "" for span in spans]
        rows.append([title(budget), term(budget.linear_verdict or ""), *cells])
    trials, failed, stand_ins = drawn[0].trials, drawn[0].failed_trials, drawn[0].stand_ins
    note = joined(
        _("{trials} trials; {failed} more failed.", trials=trials, failed=failed),
        *(
            _(
                "A polynomial stood in for most of the refits: "
                "it is within {error:.1f} % of u, by a check with {runs} real ones."
                if what == "refits"
                else "A polynomial stood in for most of the years: "
                "it is within {error:.1f} % of u, by a check with {runs} real ones.",
                error=100 * check.error,
                runs=check.runs,
            )
            for what, check in stand_ins.items()
        ),
        _(
            "The linear budget is valid where both its ends lie within the numerical tolerance of Monte Carlo's, and "
            "undecided where the trials are too few to tell."
        ),
    )
    columns = [
        _("Quantity"),
        _("Linear budget"),
        _("Linear interval"),
        _("Symmetric interval"),
        _("Shortest interval"),
    ]
    return Table(_("Monte Carlo"), columns, rows, note, 2).without_empty_columns()


def target_blocks(target: TargetRecord) -> list[Block]:
    factor = scale(target)
    now, wanted, floor = (
        numbers.plain(factor * u, 3) for u in (target.u, target.target_u, target.u_with_perfect_sensors)
    )
    blocks: list[Block] = [
        _(
            "Target for {quantity}: u = {wanted}. It is {now} now, and would be {floor} with perfect sensors.",
            quantity=title(target),
            wanted=wanted,
            now=now,
            floor=floor,
        )
    ]
    if target.u_with_perfect_sensors >= target.target_u:
        blocks.append(_("No choice of sensors meets the target: the other sources must shrink first."))
    best = target.sensors[0]
    halved = numbers.plain(factor * best.u_if_halved, 3)
    blocks.append(
        _(
            "The upgrade that helps most is {sensor}: halving its uncertainty gives u = {u}.",
            sensor=best.sensor,
            u=halved,
        )
    )
    rows = [
        [
            sensor.sensor,
            "; ".join(f"{line} {numbers.plain(limit, 2)}" for line, limit in sensor.limits.items()),
            *("–" if x is None else f"× {x:.2f}" for x in (sensor.together, sensor.alone)),
            numbers.plain(factor * sensor.u_if_halved, 3),
        ]
        for sensor in target.sensors
    ]
    columns = [
        _("Sensor"),
        _("Figures that meet it, all together"),
        _("All together"),
        _("This one alone"),
        _("u if halved"),
    ]
    note = _(
        "Factors are on each sensor's present uncertainty, up to 10. Figures are stated as the study states them."
    )
    return [
        *blocks,
        Table(_("The loosest sensors that meet the target"), columns, rows, note, 2).without_empty_columns(),
    ]
