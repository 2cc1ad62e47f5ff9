"""An entry of [[compare]], laid over its study."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heliofit.errors import InputError
from heliofit.study.file import Study, Variant

_INHERITED = {"seed", "model", "data", "parameters", "fit", "mcmc", "predict"}


def variant_study(study: Study, variant: Variant, load_l_day: float | None) -> Study:
    """It predicts the first location at one load only."""
    tables = study.model_dump(exclude_unset=True, include=_INHERITED)
    tables.get("fit", {}).pop("intervals", None)
    if variant.fit.get("method", "lmfit") != "lmfit":
        tables.get("fit", {}).pop("solver", None)
    if study.predict:
        tables["predict"] |= {"locations": study.predict.locations[:1], "loads_l_day": [load_l_day]}
    tables["uncertainty"] = {"between_days": False}  # variants are compared on the fit alone
    return Study.parse(_merged(tables, variant.model_dump(exclude={"name"}, exclude_unset=True)))


@contextmanager
def blaming_variant(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(f"in the variant '{name}'") from None


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = (key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict))
    return base | changes | {key: _merged(base[key], changes[key]) for key in both}
