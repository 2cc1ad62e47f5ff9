"""Changes to a design, and the years that they give. [[options]] and [sensitivity] both go through here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictFloat, model_validator

from heliofit.arrays import Array
from heliofit.errors import InputError, refusal, suggest
from heliofit.models.base import Model
from heliofit.models.water_heater import PREFIX, VARIABLE, CollectorSystem
from heliofit.parallel import on_threads
from heliofit.predict.yearly import Predictor, PredictSettings
from heliofit.settings import Settings
from heliofit.uncertainty.bounds import continued
from heliofit.uncertainty.chain import Chain

OF_USE = ("pump_w", "controller_w")  # the keys of [predict] that belong to the product
_PIECE = 64  # parameter sets in one call
_WAYS = ("value", "factor", "step")


class Amount(Settings):
    """A new value, or a factor on the present one, or a step from it. `u` is that of the figure given."""

    value: StrictFloat | None = None
    factor: StrictFloat | None = Field(None, ge=0)
    step: StrictFloat | None = None
    u: StrictFloat = Field(0.0, ge=0)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(getattr(self, way) is not None for way in _WAYS) != 1:
            raise refusal(
                "change-malformed",
                "a change needs exactly one of value, factor and step",
                "Write a number, or for instance {{ factor = 0.8, u = 0.05 }}.",
                page="Fill in one of “New value”, “Or a factor” and “Or a step”.",
            )
        return self

    def applied(self, present: Any, error: Any = 0.0) -> Any:
        """`error` counts in standard uncertainties."""
        if self.factor is not None:
            return present * (self.factor + self.u * error)
        return (self.value if self.step is None else present + self.step) + self.u * error


@dataclass(frozen=True)
class Design:
    """By full name: what moves with each parameter set, and the settings that hold for a whole batch."""

    amounts: Mapping[str, Amount] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.amounts, *self.settings]

    def only(self, names: Iterable[str]) -> "Design":
        kept = set(names)
        return Design(
            *({k: v for k, v in part.items() if k in kept} for part in (self.amounts, self.settings))
        )

    @classmethod
    def together(cls, designs: Sequence["Design"]) -> "Design":
        return cls(
            {name: amount for one in designs for name, amount in one.amounts.items()},
            {name: value for one in designs for name, value in one.settings.items()},
        )


class Run(NamedTuple):
    """A design, from each of the present product's parameter sets. `errors` are by set, for the amounts named."""

    design: Design
    sets: Array
    errors: Mapping[str, Array] = {}


@dataclass(frozen=True)
class Designer:
    """`model_with` makes the tested model with other settings."""

    chain: Chain
    predictor: Predictor
    model_with: Callable[[Mapping[str, Any]], Model]
    _models: dict[str, Model] = field(default_factory=dict)

    def full_name(self, name: str) -> str:
        """A setting of a collector's system may go without its prefix, where nothing else has that name."""
        model = self.chain.model
        # The tested collector's area does nothing in a year, other than to stand for the system's.
        taken = {*self.chain.names, *(set(type(model.settings).model_fields) - {"area_m2"})}
        if name in CollectorSystem.model_fields and name not in taken and model.rated_collector():
            return PREFIX + name
        return next(iter(model.own_names({name: None}, {name: None})), name)

    def design(self, changes: Mapping[str, Any], place: str) -> Design:
        """Checks the changes, which are as a study gives them."""
        amounts: dict[str, Amount] = {}
        settings: dict[str, Any] = {}
        for given, entry in changes.items():
            name, at = self.full_name(given), f"{place}.{given}"
            if name in amounts or name in settings:
                raise refusal("change-repeated", "{name} is changed twice", "Keep one.", place=at, name=name)
            if name not in self._changeable:
                raise refusal(
                    "parameter-unknown",
                    "the model has no parameter '{name}'",
                    suggest(name, [known.removeprefix(PREFIX) for known in self._changeable]),
                    place=at,
                    name=name,
                )
            if name in self.chain.names or _is_variable(name):
                amounts[name] = self._amount(name, entry, at)
            else:
                settings[name] = self._setting(name, entry, at)
        design = Design(amounts, settings)
        self._system_of(self.new_values(design), f"{place}.system")
        self.predictor_for(design)
        return design

    @property
    def _changeable(self) -> list[str]:
        model = self.chain.model
        system = [PREFIX + name for name in CollectorSystem.model_fields if name != "u"]
        return [
            *self.chain.names,
            *dict(model.settings),
            *OF_USE,
            *(system if model.rated_collector() else ()),
        ]

    def present(self, name: str) -> Any:
        chain, use = self.chain, self.predictor.settings
        if name in chain.names:
            return chain.values[name]
        if _is_variable(name):
            return float(self._system_column(name, chain.best_columns, use.system)[0, 0])
        owner = use.system if name.startswith(PREFIX) else use if name in OF_USE else chain.model.settings
        return getattr(owner, name.removeprefix(PREFIX))

    def new_values(self, design: Design) -> dict[str, Any]:
        amounts = {name: float(one.applied(self.present(name))) for name, one in design.amounts.items()}
        return amounts | dict(design.settings)

    def _amount(self, name: str, entry: Any, place: str) -> Amount:
        amount = Amount.parse(entry, place) if isinstance(entry, dict) else None
        value = amount.applied(self.present(name)) if amount else entry
        check_value(value, self._bounds(name), place)
        return amount or Amount(value=value)

    def _setting(self, name: str, entry: Any, place: str) -> Any:
        if not isinstance(entry, dict) or not set(entry) & set(_WAYS):
            return entry
        amount, present = Amount.parse(entry, place), self.present(name)
        if amount.u or (amount.value is None and not _is_number(present)):
            raise refusal(
                "change-needs-value",
                "{name} can only be set, with no u, and with no factor or step unless it has a number now",
                "Write the new value alone.",
                place=place,
                name=name,
            )
        return amount.applied(present)

    def _bounds(self, name: str) -> tuple[float, float]:
        if name in self.chain.names:
            parameter = self.chain.parameters[self.chain.names.index(name)]
            return parameter.min, parameter.max
        return VARIABLE[name.removeprefix(PREFIX)][1:]

    def _system_of(self, values: Mapping[str, Any], place: str = "") -> CollectorSystem:
        system = self.predictor.settings.system
        own = {name.removeprefix(PREFIX): v for name, v in values.items() if name.startswith(PREFIX)}
        return CollectorSystem.parse(system.model_dump(exclude_unset=True) | own, place) if own else system

    def can_be_built(self, design: Design) -> bool:
        """Changes that are sound one by one may contradict each other."""
        try:
            if PREFIX + "on_k" in design.amounts and PREFIX + "off_k" in design.amounts:
                self._system_of(self.new_values(design))
            if len(design.settings) > 1:
                self.predictor_for(design)
        except InputError:
            return False
        return True

    def predictor_for(self, design: Design) -> Predictor:
        """With the design's settings, and by the same method."""
        settings, predictor = design.settings, self.predictor
        if not settings:
            return predictor
        use = PredictSettings.parse({name: settings[name] for name in OF_USE if name in settings})
        predictor = predictor.changed(
            use.model_dump(exclude_unset=True) | {"system": self._system_of(settings)}
        )
        own = {name: v for name, v in settings.items() if name not in OF_USE and not name.startswith(PREFIX)}
        if not own:
            return predictor
        if (key := _key(own)) not in self._models:
            model = self.model_with(own)
            known = {*self.chain.names, *(p.name for p in self.chain.model.parameters)}
            if unknown := [p.name for p in model.parameters if p.name not in known]:
                raise refusal(
                    "change-needs-parameters",
                    "this change of {settings} needs parameters that the study does not have: {names}",
                    "Run that product as a study of its own.",
                    settings=list(own),
                    names=unknown,
                )
            self._models[key] = predictor.for_variant(model, self.chain.best_columns).model
        return replace(predictor, model=self._models[key])

    def at(self, location: int | None, *loads_l_day: float) -> Self:
        """For these loads alone, at that location or at all."""
        predictor = self.predictor.changed({"loads_l_day": list(loads_l_day)})
        climates = predictor.climates if location is None else (predictor.climates[location],)
        return replace(self, predictor=replace(predictor, climates=climates))

    def best_columns(self, design: Design) -> dict[str, Array]:
        """The changed product, as the model takes it."""
        values = self.new_values(design.only(design.amounts))
        return self.chain.best_columns | {name: np.array([[value]]) for name, value in values.items()}

    def best_years(self, designs: Sequence[Design]) -> Array:
        """The solar fractions at the best values, by design and case."""
        return np.vstack(self.years([Run(design, self.chain.best[None]) for design in designs]))

    def planned_anew(self, designs: Sequence[Design]) -> Array | None:
        """As `best_years`, for a model that works something out for its year, which a batch can only follow."""
        years = []
        for design in designs:
            predictor, p = self.predictor_for(design), self.best_columns(design)
            model = predictor.model.for_year(p, predictor.settings)
            if model is predictor.model:
                return None
            years.append(replace(predictor, model=model).f_sol(p))
        return np.vstack(years)

    def years(self, runs: Sequence[Run]) -> list[Array]:
        """For each run, the solar fractions by set and case. Runs with the same settings make one batch."""
        batches: dict[str, list[int]] = {}
        for i, run in enumerate(runs):
            batches.setdefault(_key(run.design.settings), []).append(i)
        found: dict[int, Array] = {}
        for members in batches.values():
            ends = np.cumsum([len(runs[i].sets) for i in members])
            found.update(
                zip(members, np.split(self._batch([runs[i] for i in members]), ends[:-1]), strict=True)
            )
        return [found[i] for i in range(len(runs))]

    def _batch(self, runs: Sequence[Run]) -> Array:
        chain, predictor = self.chain, self.predictor_for(runs[0].design)
        before, system = chain.columns(np.vstack([run.sets for run in runs])), predictor.settings.system
        changed = {name for run in runs for name in run.design.amounts}
        more = [PREFIX + name for name in VARIABLE if PREFIX + name in changed - set(before)]
        present = before | {name: self._system_column(name, before, system) for name in more}
        new, start = {name: np.full_like(present[name], np.nan) for name in changed}, 0
        for run in runs:
            rows = slice(start, start := start + len(run.sets))
            for name, amount in run.design.amounts.items():
                new[name][rows, 0] = amount.applied(present[name][rows, 0], run.errors.get(name, 0.0))
        after = before | {n: np.where(np.isnan(new[n]), before[n], new[n]) for n in before if n in new}
        # A setting that the study leaves open follows the changed ones before it, as the store does the area.
        for name in more:
            after[name] = np.where(np.isnan(new[name]), self._system_column(name, after, system), new[name])
        low, high = (np.append(chain.bounds[i], [self._bounds(name)[i] for name in more]) for i in (0, 1))

        def piece(sets: Array) -> Array:
            return predictor.f_sol({name: sets[:, [i]] for i, name in enumerate(after)})

        def f_sol(sets: Array) -> Array:
            pieces = [sets[start : start + _PIECE] for start in range(0, len(sets), _PIECE)]
            # Several climates share the threads already.
            is_shared = predictor.is_safe_on_threads and len(predictor.climates) == 1
            return np.vstack(on_threads(piece, pieces) if is_shared else list(map(piece, pieces)))

        return continued(f_sol, np.hstack(list(after.values())), (low, high))

    def _system_column(self, name: str, p: Mapping[str, Array], system: CollectorSystem) -> Array:
        return system.columns(p, self.chain.model.settings.area_m2)[name.removeprefix(PREFIX)]


def check_value(value: Any, bounds: tuple[float, float], place: str) -> None:
    if not (_is_number(value) and np.isfinite(value) and bounds[0] <= value <= bounds[1]):
        raise refusal(
            "value-out-of-bounds",
            "{value!r} is not a value from {low:g} to {high:g}",
            "Change it.",
            place=place,
            value=value,
            low=bounds[0],
            high=bounds[1],
        )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_variable(name: str) -> bool:
    return name.startswith(PREFIX) and name.removeprefix(PREFIX) in VARIABLE


def _key(settings: Mapping[str, Any]) -> str:
    return repr(sorted(settings.items()))
