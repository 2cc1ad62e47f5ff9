"""An entry of [[compare]], laid over its study."""

from collections.abc import Iterator
from contextlib import contextmanager

from heliofit.errors import InputError
from heliofit.messages import phrase, verbatim
from heliofit.study.extending import laid_over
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
    return Study.parse(laid_over(tables, variant.model_dump(exclude={"name"}, exclude_unset=True)))


@contextmanager
def blaming_variant(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(phrase("in the variant '{name}'", name=verbatim(name))) from None
