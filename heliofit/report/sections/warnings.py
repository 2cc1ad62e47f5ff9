"""Warnings by their severity. The engineer reads what to do, and the customer why the report stands all the same."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from heliofit.messages import Front, phrase
from heliofit.report.document import Block, Items, Reader, Section
from heliofit.report.language import _, joined, worded
from heliofit.report.sections.letterhead import as_typed
from heliofit.results.records import MessageRecord, Results

Reasons = Mapping[tuple[str, str], str]  # worded, by severity and code

_GROUPS = {
    "fault": (phrase("Why the figures cannot be used"), "doubt"),
    "doubt": (phrase("What makes the result doubtful"), "doubt"),
    "lack": (phrase("What is still to be measured"), "lack"),
    "note": (phrase("Notes"), "remark"),
}
# These tell of idle settings, of how a file was read, or of the arithmetic, and not of what the results mean.
# Any other note reaches the customer, so that a new assumption is never hidden.
ENGINEERS_NOTES = {
    *("averaging-not-used", "fchart-ignores-settings", "fit-table-unused", "given-u-unused"),
    *(
        "mean-modifier-not-used",
        "method-error-unused",
        "power-check-hourly",
        "prior-unused",
        "start-not-used",
    ),
    *("test-files-unused", "test-room-unused", "fixed-parameters-checked", "monte-carlo-needless"),
    *("block-lacks-channel", "columns-hidden", "columns-unnamed", "dates-only-labels", "lines-not-readings"),
    *("side-lines-left-out", "unit-relabelled", "values-coded-missing", "weather-columns-unused"),
    *("leap-day-dropped", "weather-nights-filled", "weather-irradiance-negative", "weather-minute-estimated"),
    *("regression-out-of-bounds", "solver-search-ranges", "trials-below-zero", "trials-touch-bound"),
}


class Entry(NamedTuple):
    line: str
    code: str = ""
    reason: str = ""


def reasons_of(results: Results) -> Reasons:
    report = results.provenance.study.get("report", {})
    return {
        ("lack", code): _("The laboratory's reason: {reason}", reason=as_typed(reason))
        for code, reason in report.get("departure_reasons", {}).items()
    } | {
        ("doubt", code): _("The signer's reason: {reason}", reason=as_typed(reason))
        for code, reason in report.get("doubt_reasons", {}).items()
    }


def explained_once(
    messages: Sequence[MessageRecord], reasons: Reasons, front: Front | None = None
) -> list[Entry]:
    """Findings that share a reason make one entry. With a `front`, the others have its remedy."""
    groups: dict[object, list[MessageRecord]] = {}
    for i, message in enumerate(messages):
        key = message.severity, message.code
        groups.setdefault(key if key in reasons else i, []).append(message)
    entries = []
    for group in groups.values():
        first = group[0]
        reason = reasons.get((first.severity, first.code), "")
        remedy = first.remedies.get(front, "") if front and not reason else ""
        entries.append(Entry(joined(*(one.finding for one in group), remedy), first.code, reason))
    return entries


def listed(entries: Sequence[Entry], heading: str, tone: str, reader: Reader) -> Items:
    lines, codes, reasons = zip(*entries, strict=True)
    return Items(lines, heading, tone, codes if reader == "engineer" else (), reasons)


def warning_section(
    messages: Sequence[MessageRecord], front: Front = "study", reasons: Reasons | None = None
) -> Section | None:
    """For the engineer."""
    blocks, explained = [], []
    for severity, (heading, tone) in _GROUPS.items():
        entries = explained_once([m for m in messages if m.severity == severity], reasons or {}, front)
        if severity == "lack":
            explained = [entry for entry in entries if entry.reason]
            entries = [entry for entry in entries if not entry.reason]
        if entries:
            blocks.append(listed(entries, worded(heading), tone, "engineer"))
    if explained:
        blocks.append(listed(explained, _("Departures from the method"), "remark", "engineer"))
    return Section(_("Warnings"), blocks, alert=True) if blocks else None


def result_warnings(results: Results, reader: Reader) -> Section | None:
    """The customer finds the lacks among the departures, and the notes in a section of their own."""
    reasons = reasons_of(results)
    if reader == "engineer":
        section = warning_section(results.messages, reasons=reasons)
        is_open = any(
            one.severity in ("doubt", "lack") and (one.severity, one.code) not in reasons
            for one in results.messages
        )
        hint = _(
            "To record a reason, give it by its code under [report]: in doubt_reasons for a doubt, and in "
            "departure_reasons for what was not measured."
        )
        return replace(section, detail=[hint]) if section and is_open else section
    blocks: list[Block] = []
    for severity in ("fault", "doubt"):
        if entries := explained_once([m for m in results.messages if m.severity == severity], reasons):
            blocks.append(listed(entries, worded(_GROUPS[severity][0]), "doubt", reader))
    return Section(_("Warnings"), blocks, alert=True) if blocks else None


def note_section(results: Results) -> Section | None:
    """For the customer."""
    notes = [m.finding for m in results.messages if m.severity == "note" and m.code not in ENGINEERS_NOTES]
    return Section(_("Notes and assumptions"), detail=[Items(notes)]) if notes else None


def doubt_count(messages: Sequence[MessageRecord]) -> list[Items]:
    """For the page that a report opens with."""
    count = sum(message.severity in ("fault", "doubt") for message in messages)
    text = _("Warnings that bear on these results: {count}. Read them before using the figures.", count=count)
    return [Items([text], tone="doubt")] if count else []
