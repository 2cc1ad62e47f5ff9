"""The number that the next report is likely to have."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from itertools import count


def next_number(latest_first: Sequence[str]) -> str:
    """One more than the highest of the latest series. In 017/2024, the year is not what counts up."""
    for number in latest_first:
        groups = list(re.finditer(r"\d+", number))
        counting = [group for group in groups if not re.fullmatch(r"(19|20)\d\d", group[0])] or groups
        if counting:
            head, tail = number[: counting[-1].start()], number[counting[-1].end() :]
            series = re.compile(rf"{re.escape(head)}(\d+){re.escape(tail)}")
            highest = max(int(match[1]) for other in latest_first if (match := series.fullmatch(other)))
            return f"{head}{highest + 1:0{len(counting[-1][0])}}{tail}"
    return f"{dt.date.today().year}-001"


def amendment_number(number: str, taken: Collection[str]) -> str:
    first = re.sub(r"-A\d+$", "", number)
    return next(one for one in (f"{first}-A{n}" for n in count(1)) if one not in taken)
