"""Warnings by their severity, each with what to do."""

from collections.abc import Sequence

from heliofit.messages import Front, phrase
from heliofit.report.document import Items, Section
from heliofit.report.language import _, joined, worded
from heliofit.results.records import MessageRecord

_GROUPS = {
    "fault": (phrase("Why the figures cannot be used"), "doubt"),
    "doubt": (phrase("What makes the result doubtful"), "doubt"),
    "lack": (phrase("What is still to be measured"), "lack"),
    "note": (phrase("Notes"), "remark"),
}


def warning_section(messages: Sequence[MessageRecord], front: Front = "study") -> Section | None:
    blocks = []
    for severity, (heading, tone) in _GROUPS.items():
        if group := [message for message in messages if message.severity == severity]:
            lines = [joined(message.finding, message.remedies.get(front, "")) for message in group]
            blocks.append(Items(lines, worded(heading), tone, [message.code for message in group]))
    return Section(_("Warnings"), blocks, alert=True) if blocks else None


def doubt_count(messages: Sequence[MessageRecord]) -> list[Items]:
    """For the page that a report opens with."""
    count = sum(message.severity in ("fault", "doubt") for message in messages)
    text = _("Warnings that bear on these results: {count}. Read them before using the figures.", count=count)
    return [Items([text], tone="doubt")] if count else []
