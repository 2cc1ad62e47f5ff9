"""What became of every line of the files."""

from heliofit.messages import phrase, shown_spans
from heliofit.report.document import Block, Folded, Section, Table
from heliofit.report.language import _, worded
from heliofit.results.records import Results

_FATES = {"header": phrase("Header or comment"), "used": phrase("Used"), "left out": phrase("Left out")}
_UNFOLDED_ROWS = 40


def ledger_section(results: Results) -> Section | None:
    if not results.ledger:
        return None
    entries = [(file, entry) for file in results.ledger for entry in file.entries]
    totals = {fate: sum(entry.lines for _file, entry in entries if entry.fate == fate) for fate in _FATES}
    summary = _(
        "Lines in the files: {lines}. Header or comment: {header}; used: {used}; left out: {left_out}.",
        lines=sum(totals.values()),
        header=totals["header"],
        used=totals["used"],
        left_out=totals["left out"],
    )
    rows = [
        [
            file.file,
            worded(_FATES[entry.fate]),
            entry.reason,
            shown_spans(entry.first, entry.lines),
            str(entry.lines),
        ]
        for file, entry in entries
    ]
    columns = [_("File"), _("Fate"), _("Reason"), _("First lines"), _("Lines")]
    note = _("Each line counts once, under the first reason that applies.")
    table: Block = Table("", columns, rows, note, 4)
    detail = table if len(rows) <= _UNFOLDED_ROWS else Folded(_("Lines of the files"), [table])
    return Section(_("Lines of the files"), [summary], [detail], annex=True)
