"""How a data file is read, for the terminal."""

from heliofit.data.inspection import Inspection
from heliofit.data.workbook import WORKBOOK
from heliofit.report import numbers
from heliofit.report.document import Block, Document, Items, Section, Table


def inspection_document(inspection: Inspection) -> Document:
    header = f"header on line {inspection.header_line}" if inspection.header_line else "no header"
    layout = f"{inspection.rows} rows; {header}; {inspection.encoding}"
    if inspection.encoding != WORKBOOK:
        layout += f"; separator {inspection.separator!r}; decimal mark {inspection.decimal!r}"
    rows = [
        [
            str(c.number),
            c.name or "–",
            " / ".join(c.other_names),
            c.unit or "–",
            c.channel or "–",
            "" if c.missing is None else str(c.missing),
        ]
        + ["" if end is None else numbers.plain(end, 6) for end in (c.minimum, c.maximum)]
        for c in inspection.columns
    ]
    note = "A column without a channel is named in the study, under [data] columns."
    table = Table(
        "Columns",
        ["No.", "Column", "Also named", "Unit", "Channel", "Missing", "Lowest", "Highest"],
        rows,
        note,
        5,
    ).without_empty_columns()
    blocks: list[Block] = [layout, table]
    if time := inspection.time:
        step = f", usually every {time.step_s:g} s" if time.step_s else ""
        gaps = f"{time.gaps} gaps, the longest of {time.longest_gap_s:g} s" if time.gaps else "no gaps"
        counts = f"{time.repeated} repeated, {time.out_of_order} out of order, {time.missing} missing"
        blocks.append(f"Times: {time.first} to {time.last}{step}; {gaps}; {counts}")
    else:
        blocks.append("Times: none read")
    lines = [
        [entry.fate.capitalize(), entry.reason, entry.where, str(entry.lines)] for entry in inspection.ledger
    ]
    lines.append(["All", "", "", str(sum(entry.lines for entry in inspection.ledger))])
    note = "A study may leave out more rows: repeated ones, and those that its filters refuse."
    blocks.append(Table("Lines of the file", ["Fate", "Reason", "At", "Lines"], lines, note, 3))
    notes = inspection.notes
    return Document(
        inspection.file, [], [Section("", blocks), Section("", [Items(notes)] if notes else [], alert=True)]
    )
