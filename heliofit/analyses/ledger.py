"""What became of every line of every table that the study read."""

from heliofit.analyses.outcome import Outcome
from heliofit.data.ledger import Entry
from heliofit.data.reader import short_names
from heliofit.messages import Message, phrase, verbatim
from heliofit.readings.ledger import ledger, lost_warnings
from heliofit.results.records import FileLedger, LedgerEntry
from heliofit.study.opened import OpenStudy


def analyse(opened: OpenStudy) -> Outcome[list[FileLedger]]:
    files, warnings = list[tuple[str, list[Entry]]](), list[Message]()
    prepared, fit = opened.prepared, opened.fit
    if prepared:
        of_test = ledger(prepared.log, prepared.selection, ~fit.problem.kept if fit else None)
        files += of_test.items()
        warnings += lost_warnings(of_test)
    if checked := opened.checked:
        of_check = ledger(checked.prepared.log, checked.prepared.selection, used_as=phrase("checked"))
        for file, lines in of_check.items():
            files.append((phrase("{file}, in the check", file=file) if prepared else file, lines))
        warnings += lost_warnings(of_check)
    beside = opened.inputs.side_tables
    for name, (entries, notes) in zip(short_names(list(beside)), beside.values(), strict=True):
        files.append((verbatim(name), entries))
        warnings += notes
    records = [
        FileLedger(
            file=name,
            lines=sum(entry.lines for entry in entries),
            entries=[LedgerEntry(**entry._asdict()) for entry in entries],
        )
        for name, entries in files
    ]
    return Outcome(records, warnings)
