"""uncertainty.between_days: the sizes behind the budget's line `days`."""

from heliofit.analyses.outcome import Outcome
from heliofit.identify.days import day_scatter
from heliofit.messages import Message
from heliofit.results.records import DaySize, DaysRecord
from heliofit.study.opened import OpenStudy


def analyse(opened: OpenStudy) -> Outcome[DaysRecord | None]:
    days, fit = opened.days, opened.least_squares
    if days is None or fit is None:
        return Outcome(None)
    sizes, warnings = {name: DaySize(**vars(size)) for name, size in days.sizes.items()}, []
    if any(size.given for size in sizes.values()) and (free := day_scatter(fit, {})):
        for name, size in sizes.items():
            if size.given and (least := free.sizes[name].interval[0]) > max(size.used, size.assumed / 2):
                warnings.append(
                    Message.doubt(
                        "days-differ-more",
                        "The test's days differ more than the given size of {given:g} allows: by {least:.2g} "
                        "at least. The budgets use the given size, and are too narrow.",
                        "Give a larger between_days.{effect}, or leave it to be estimated.",
                        page="Give a larger figure under “Differences between days”, or leave it to be estimated.",
                        effect=name,
                        given=size.used,
                        least=least,
                    )
                )
    return Outcome(DaysRecord(days=int(days.days.max()) + 1, sizes=sizes), warnings)
