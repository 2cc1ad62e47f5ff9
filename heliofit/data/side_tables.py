"""Tables beside a test's data, such as a fluid's or a cooling log. Their lines go on record as the data's do."""

from collections.abc import Sequence
from pathlib import Path

from heliofit.data.inputs import note_side_table
from heliofit.data.ledger import Account, listed
from heliofit.data.log import Log
from heliofit.data.table import Table
from heliofit.messages import Message, phrase
from heliofit.printable import decoded


def account_for_table(table: Table) -> None:
    """All its rows are used."""
    assert table.path is not None
    _note(table.path, table.account, [warning.about(decoded(table.path.name)) for warning in table.warnings])


def account_for_log(path: Path, log: Log) -> None:
    """The rows that are not used must have been given their reasons."""
    _note(path, log.accounts[0], log.warnings)


def _note(path: Path, account: Account, warnings: Sequence[Message]) -> None:
    entries, notes = account.entries(phrase("row of the table")), list(warnings)
    if left_out := [entry for entry in entries if entry.fate == "left out"]:
        note = Message.note(
            "side-lines-left-out",
            "These lines are not used: {lines}.",
            "Check that this is as you expect.",
            lines=listed(left_out),
        )
        notes = [
            *(other for other in notes if other.code != "lines-not-readings"),
            note.about(decoded(path.name)),
        ]
    note_side_table(path, entries, notes)
