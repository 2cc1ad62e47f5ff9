"""[[options]]: what each package of changes gains, which is best for its cost, and which to combine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heliofit.analyses import option_checks as checks
from heliofit.analyses.outcome import Collected, Outcome
from heliofit.arrays import Array
from heliofit.deferred import special
from heliofit.errors import refusal
from heliofit.identify.identifiability import SIMPLIFY
from heliofit.messages import Message, joined, verbatim
from heliofit.models.water_heater import PREFIX
from heliofit.results.records import (
    Combination,
    OptionChange,
    OptionChoice,
    OptionGain,
    OptionRecord,
    Retest,
    short,
)
from heliofit.sensitivity import choice
from heliofit.sensitivity.changes import Design, Designer
from heliofit.sensitivity.gains import Paired, Response
from heliofit.study.file import UncertaintySettings
from heliofit.study.opened import OpenStudy
from heliofit.uncertainty.gum import LinearBudget, sensitivities
from heliofit.uncertainty.unseen import DAYS, WEIGHTING

_TRIALS = 4000  # of the ranking, so that a probability is good to a hundredth
_MJ_PER_KWH = 3.6


class Options(NamedTuple):
    options: Sequence[OptionRecord] = ()
    choice: OptionChoice | None = None


def analyse(opened: OpenStudy) -> Outcome[Options]:
    if not opened.study.options:
        return Outcome(Options())
    if opened.predictor is None:
        raise refusal(
            "prediction-needed",
            "changing a design parameter needs a solar fraction",
            "Add [predict].",
            page="Switch on “Solar fraction”.",
            place="[[options]]",
        )
    collected, chain = Collected(), opened.chain
    designer, designs = collected.take(_checked(opened))
    workers = replace(opened.workers.within("options"), threads=chain.model.releases_gil)
    shifts = sensitivities(chain.parameter_sets, chain.inputs, chain.step, workers)[1].T
    if failed := [name for name, at in chain.inputs.columns.items() if np.isnan(shifts[at]).any()]:
        fault = Message.fault(
            "options-failed",
            "The options were not compared: the refit failed for {sources}.",
            SIMPLIFY,
            sources=failed,
        )
        return Outcome(Options(), [fault])
    weighing = _Weighing(opened, Paired(designer, shifts), designs)
    records = collected.take(weighing.each())
    return collected.outcome(Options(records, collected.take(weighing.together(records))))


def _checked(opened: OpenStudy) -> Outcome[tuple[Designer, dict[str, Design]]]:
    """The designs by name, and a designer whose method can follow all of them."""
    designer, designs, beyond, warnings = opened.designer, {}, [], []
    for option in opened.study.options:
        with checks.blaming_option(option.name):
            designs[option.name] = design = designer.design(option.changes, "options.changes")
            beyond += [verbatim(option.name)] if checks.beyond_fchart(designer, design) else []
    if beyond:
        designer = checks.hourly(designer)
        warnings.append(
            Message.doubt(
                "options-by-hourly",
                "f-chart cannot follow these options: {options}. So every gain is the difference of two hourly "
                "years, while the solar fractions are by f-chart.",
                'Use method = "hourly" under [predict].',
                page="Choose “Hour by hour” under “Method”.",
                python='Use method="hourly".',
                options=beyond,
            )
        )
    loads = designer.predictor.settings.loads_l_day
    judge = designer.at(0, min(loads), max(loads))
    known = checks.findings(judge, Design())
    for name, design in designs.items():
        with checks.blaming_option(name):
            warnings += [
                one.about(name) for key, one in checks.findings(judge, design).items() if key not in known
            ]
    return Outcome((designer, designs), [*warnings, *checks.following_store(designer, designs)])


@dataclass(frozen=True)
class _Weighing:
    """Options are ranked and combined for the first location, at the headline load."""

    opened: OpenStudy
    paired: Paired
    designs: Mapping[str, Design]

    @property
    def coverage(self) -> float:
        return (self.opened.study.uncertainty or UncertaintySettings()).coverage

    @property
    def load(self) -> float:
        assert self.opened.headline_load_l_day is not None
        return self.opened.headline_load_l_day

    @property
    def costs(self) -> Array:
        """NaN where one is missing. If all are, each option counts as 1."""
        given = [option.cost for option in self.opened.study.options]
        return np.ones(len(given)) if set(given) == {None} else np.array(given, float)

    def each(self) -> Outcome[list[OptionRecord]]:
        designer, costs = self.paired.designer, self.costs
        gains = self.paired.gains(list(self.designs.values()), closely=True)
        case, ranked = (
            designer.predictor.settings.loads_l_day.index(self.load),
            np.flatnonzero(~np.isnan(costs)),
        )
        by_case = choice.ranks(gains.value[ranked].T, costs[ranked])
        ranks = dict(zip(ranked.tolist(), by_case.T.tolist(), strict=True))
        chances = {}
        if gains.slopes.any():
            drawn = gains.drawn(case, _TRIALS, [self.opened.study.seed, len(costs)])[:, ranked]
            chances = dict(zip(ranked.tolist(), choice.chances_of_first(drawn, costs[ranked]), strict=True))
        budget, retests, records = gains.budget(self.coverage), self._retests(), []
        figures = _figures(designer, gains, budget)
        for i, (option, design) in enumerate(
            zip(self.opened.study.options, self.designs.values(), strict=True)
        ):
            for one, rank in zip(figures[i], ranks.get(i, ()), strict=False):
                one.rank = rank
            records.append(
                OptionRecord(
                    name=option.name,
                    cost=option.cost,
                    gain=figures[i][0].gain,
                    u=figures[i][0].u,
                    changes=_changes(designer, design),
                    cases=figures[i],
                    rank=figures[i][case].rank,
                    probability_first=chances.get(i),
                    retest=retests.get(option.name),
                )
            )
        idle = checks.idle_changes(
            designer.at(None, self.load), self.designs, np.abs(gains.value).max(axis=1).tolist()
        )
        return Outcome(records, [*idle, *self._lacks(gains)])

    def _lacks(self, gains: Response) -> Iterator[Message]:
        chain = self.opened.chain
        changed = {name for design in self.designs.values() for name in design.names}
        exact = [
            name
            for name, shifts in zip(chain.names, self.paired.shifts.T, strict=False)
            if name in changed and not shifts.any()
        ]
        if exact or not gains.inputs.sources:
            yield Message.lack(
                "options-from-exact",
                "The uncertainty of the gains leaves out that of these parameters, which are taken as exact: {names}.",
                "Give the parameters their u.",
                page="Give each parameter its “Standard uncertainty”.",
                names=exact or chain.names,
            )
        if chain.lacks_sensors:
            yield Message.lack(
                "options-without-sensors",
                "No sensors are described, so the uncertainty of the gains leaves out every calibration error.",
                "Describe the instruments under [sensors].",
                page="Describe the sensors under “Instruments”.",
            )
        if free := [
            verbatim(name) for name, cost in zip(self.designs, self.costs, strict=True) if np.isnan(cost)
        ]:
            yield Message.lack(
                "option-cost-missing",
                "These options have no cost, so they are neither ranked nor combined: {options}.",
                "Give each a cost, or 0 if it is free.",
                options=free,
            )

    def _retests(self) -> dict[str, Retest]:
        """For the options that change a parameter: a collector's test does not see the system around it."""
        chain = self.opened.chain
        model = chain.model
        # A given parameter's u does not say how much of it is the rig's, so all of it counts as the test's own.
        own = {"fit", DAYS, WEIGHTING, *(p.name for p in model.kind_of_test.given_for_a_year)}
        own |= {p.name for p in model.parameters if p.fitted and chain.fit is None}
        own &= set(chain.inputs.columns)
        seen = {
            name: design.only(key for key in design.amounts if not key.startswith(PREFIX))
            for name, design in self.designs.items()
        }
        seen = {name: design for name, design in seen.items() if design.names}
        if not (own and seen):
            return {}
        at_one = replace(self.paired, designer=self.paired.designer.at(0, self.load))
        apart = at_one.between_tests(list(seen.values()), own, self.coverage)
        return {
            name: Retest(gain=gain, least=k * u, probability=special.ndtr(abs(gain) / u - k))
            for name, gain, u, k in zip(seen, apart.value, apart.u, apart.k, strict=True)
            if u > 0
        }

    def together(self, records: Sequence[OptionRecord]) -> Outcome[OptionChoice]:
        designer, names, singles = self.paired.designer, list(self.designs), list(self.designs.values())
        order = sorted((i for i, one in enumerate(records) if one.rank), key=lambda i: records[i].rank or 0)
        members, left_out = choice.combinations([design.names for design in singles], order)
        built = {one: Design.together([singles[i] for i in one]) for one in members}
        members = [one for one in members if designer.can_be_built(built[one])]
        designs, prices = [built[one] for one in members], self.costs.tolist()
        costs = np.array([float(f"{sum(prices[i] for i in one):.12g}") for one in members])
        warnings = [_too_many([names[i] for i in left_out])] if left_out else []

        def tried(designer: Designer) -> tuple[Array, list[int]]:
            f_sol = designer.at(0, self.load).best_years(designs)[:, 0]
            return f_sol - f_sol[0], choice.best_for_each_budget(
                f_sol - f_sol[0], costs, list(map(len, members))
            )

        gains, best = tried(designer)
        if any(checks.beyond_fchart(designer, designs[i]) for i in best):
            designer = checks.hourly(designer)
            gains, best = tried(designer)
            warnings.append(_COMBINED_BY_HOURLY)
        known = {key for one in (Design(), *singles) for key in checks.findings(designer, one, False)}
        for i in best:
            new = checks.findings(designer, designs[i], False)
            label = joined([verbatim(names[member]) for member in members[i]], " + ")
            warnings += [one.about(label, "doubt") for key, one in new.items() if key not in known]
            known |= set(new)

        shown, at_one = [designs[i] for i in best], designer.at(0, self.load)
        found = replace(self.paired, designer=at_one).gains(shown)
        figures = _figures(at_one, found, found.budget(self.coverage))
        at_all = designer.at(None, self.load)
        years = at_all.planned_anew([Design(), *shown])
        years = at_all.best_years([Design(), *shown]) if years is None else years
        # Years that were planned anew may undo a narrow lead.
        kept = choice.best_for_each_budget(found.value[:, 0], costs[best], [len(members[i]) for i in best])
        record = OptionChoice(
            location=at_one.predictor.climates[0].name,
            load_l_day=self.load,
            coverage=self.coverage,
            costs=costs.tolist(),
            gains=short(gains),
            best=[
                Combination(
                    options=list(members[best[j]]),
                    cost=costs[best[j]],
                    gain=figures[j][0],
                    by_location=(years[j + 1] - years[0]).tolist(),
                )
                for j in kept
            ],
        )
        return Outcome(record, warnings)


def _figures(designer: Designer, gains: Response, budget: LinearBudget) -> list[list[OptionGain]]:
    """By design and case."""
    predictor, use = designer.predictor, designer.predictor.settings
    demand_mj = [
        use.demand_mj(one.year, np.array(use.loads_l_day)).sum(axis=-1) for one in predictor.climates
    ]
    cases = list(zip(predictor.cases, np.hstack(demand_mj) / _MJ_PER_KWH, strict=True))
    rows = zip(cases * len(gains.value), budget.value, budget.u, budget.interval.tolist(), strict=True)
    figures = [
        OptionGain(
            location=place, load_l_day=load, gain=gain, u=u, interval=ends, kwh=gain * kwh, u_kwh=u * kwh
        )
        for ((place, load), kwh), gain, u, ends in rows
    ]
    return [figures[i : i + len(cases)] for i in range(0, len(figures), len(cases))]


def _changes(designer: Designer, design: Design) -> list[OptionChange]:
    def stored(value: Any) -> float | str | None:
        if isinstance(value, bool):
            return str(value).lower()
        return value if isinstance(value, int | float | str) else None

    values = designer.new_values(design)
    if litres := checks.store_change(designer, design):
        values[PREFIX + "volume_l"] = litres[1]
    return [
        OptionChange(name=name, start=stored(designer.present(name)), value=stored(value))
        for name, value in values.items()
    ]


def _too_many(left_out: Sequence[str]) -> Message:
    return Message.lack(
        "options-too-many",
        "At most {most} combinations are computed, so these options of low rank are in none: {options}.",
        "Remove some options, or join them into packages.",
        most=choice.MOST_COMBINATIONS,
        options=list(map(verbatim, left_out)),
    )


_COMBINED_BY_HOURLY = Message.doubt(
    "combinations-by-hourly",
    "f-chart cannot follow some of the best combinations. So all combinations are by hourly years, while the "
    "single options are by f-chart.",
    'Use method = "hourly" under [predict].',
    page="Choose “Hour by hour” under “Method”.",
    python='Use method="hourly".',
)
