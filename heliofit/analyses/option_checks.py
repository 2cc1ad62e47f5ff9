"""What is amiss with a changed design: its values, the method of its year, and changes that do nothing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from heliofit.errors import InputError
from heliofit.judge.values import value_warnings
from heliofit.messages import Message, as_message, phrase, verbatim
from heliofit.models.water_heater import HOURLY_ONLY, PREFIX
from heliofit.sensitivity.changes import Design, Designer
from heliofit.sensitivity.choice import NO_GAIN


@contextmanager
def blaming_option(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(phrase("in the option '{name}'", name=verbatim(name))) from None


def beyond_fchart(designer: Designer, design: Design) -> bool:
    """Whether the year is by f-chart, which cannot follow this design."""
    predictor = designer.predictor_for(design)
    if predictor.settings.method != "f-chart":
        return False
    plan = predictor.model.plan_year(designer.best_columns(design), predictor.settings)
    return plan.changes.get("method") == "hourly" or any(
        PREFIX + name in design.names for name in HOURLY_ONLY
    )


def hourly(designer: Designer) -> Designer:
    return replace(designer, predictor=designer.predictor.changed({"method": "hourly"}))


def findings(designer: Designer, design: Design, with_year: bool = True) -> dict[object, Message]:
    """The faults and doubts that a plain run of the design would have, by what they are about."""
    predictor, p = designer.predictor_for(design), designer.best_columns(design)
    values = {one.name: float(p[one.name][0, 0]) for one in predictor.model.parameters if one.name in p}
    found: list[str] = [*value_warnings(predictor.model, predictor.model.parameters, values, {})]
    if with_year:
        found += predictor.balance(p, predictor.climates[0]).yearly.warnings
    return {
        (one.code, one.values.get("parameter"), one.values.get("quantity")): one
        for one in map(as_message, found)
        if one.severity in ("fault", "doubt")
    }


def idle_changes(
    designer: Designer, designs: Mapping[str, Design], gains: Sequence[float]
) -> Iterator[Message]:
    """`gains` are the largest in size at any location and load."""
    packages = {}
    for (name, design), gain in zip(designs.items(), gains, strict=True):
        if gain <= NO_GAIN:
            yield Message.doubt(
                "option-without-effect",
                "The option {option} changes no solar fraction: the year does not depend on what it changes, or "
                "the values are the present ones.",
                "Change the parameters that it would move, such as cs for a larger store in a DST. For a collector, "
                "the hourly year follows more of them than f-chart does.",
                option=verbatim(name),
            )
        elif len(design.names) > 1:
            packages[name] = design
    parts = [(name, key, design) for name, design in packages.items() for key in design.names]
    if not parts:
        return
    without = [design.only(set(design.names) - {key}) for _, key, design in parts]
    whole, lacking = np.split(designer.best_years([*(part[2] for part in parts), *without]), 2)
    for (name, key, _), is_idle in zip(parts, np.abs(whole - lacking).max(axis=1) <= NO_GAIN, strict=True):
        if is_idle:
            yield Message.note(
                "option-change-idle",
                "In the option {option}, the change of {name} has no part in the gain.",
                option=verbatim(name),
                name=key,
            )


def store_change(designer: Designer, design: Design) -> tuple[float, float] | None:
    """The litres before and after, where the default store follows a change of the area."""
    area, volume = PREFIX + "area_m2", PREFIX + "volume_l"
    is_held = designer.predictor.settings.system.volume_l or volume in (*design.names, *designer.chain.names)
    if is_held or area not in design.names:
        return None
    start, growth = designer.present(volume), designer.new_values(design)[area] / designer.present(area)
    return None if growth == 1 else (start, start * growth)


def following_store(designer: Designer, designs: Mapping[str, Design]) -> Iterator[Message]:
    for name, design in designs.items():
        if litres := store_change(designer, design):
            yield Message.doubt(
                "option-store-follows",
                "In the option {option}, the default store follows the area, from {start_l:.0f} to {end_l:.0f} l. The "
                "gain is that of both changes.",
                "To hold the store, give volume_l = {start_l:.0f} under [predict.system].",
                page="To hold the store, give “Store volume”.",
                option=verbatim(name),
                start_l=litres[0],
                end_l=litres[1],
            )
