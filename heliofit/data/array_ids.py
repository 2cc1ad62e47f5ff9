"""Campbell's array loggers mix kinds of record in one file. Each line begins with the id of its kind."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from heliofit.data.options import ReadOptions
from heliofit.errors import refusal
from heliofit.messages import Message, phrase

_ID, _YEAR = re.compile(r"[1-9]\d{0,2}"), re.compile(r"(19[89]|20\d)\d")
_CLEAR_SHARE = 2 / 3


@dataclass
class Records:
    """The kind that is read, and how many lines the others have."""

    id: str
    width: int
    is_stated: bool
    is_certain: (
        bool  # that the first column holds ids, so that a line of the same width can be of another kind
    )
    others: Counter[str] = field(default_factory=Counter)

    @classmethod
    def among(cls, rows: Sequence[list[str]], options: ReadOptions) -> Self | None:
        """From the first rows of a table without names."""
        rows = [row for row in rows if len(row) > 2 and _ID.fullmatch(row[0])]
        ids = Counter(row[0] for row in rows)
        if options.array_id is None:
            is_read = any(1 in column.places for column in options.columns.values())
            if is_read or not ids or len(ids) > min(8, len(rows) / 2):
                return None
        chosen = str(options.array_id or ids.most_common(1)[0][0])
        own = [row for row in rows if row[0] == chosen]
        if not own:
            raise refusal(
                "array-id-absent",
                "none of the first lines begins with the array id {id}",
                "Remove array_id, or give one of those in the file: {ids}.",
                page="Empty “Array id”, or give one of those in the file: {ids}.",
                setting="data.array_id",
                id=chosen,
                ids=sorted(ids)[:8] or [phrase("there are none")],
            )
        is_stated = options.array_id is not None
        width = Counter(map(len, own)).most_common(1)[0][0]
        return cls(chosen, width, is_stated, is_stated or all(_YEAR.fullmatch(row[1]) for row in own))

    def is_other(self, cells: list[str]) -> bool:
        return (
            cells[0] != self.id
            and bool(_ID.fullmatch(cells[0]))
            and (self.is_certain or len(cells) != self.width)
        )

    def warnings(self, rows: int) -> list[Message]:
        if self.is_stated or not self.others:
            return []
        ids = [self.id, *sorted(self.others)[:8]]
        if rows < _CLEAR_SHARE * (rows + self.others.total()):
            raise refusal(
                "array-id-needed",
                "the file mixes records with the array ids {ids}",
                "Choose the one whose columns the study counts, under [data]: array_id = {id}, or another.",
                page="Give the one that holds the readings as “Array id”.",
                python="Pass the one whose columns you count: array_id={id}, or another.",
                setting="data.array_id",
                ids=ids,
                id=self.id,
            )
        return [
            Message.doubt(
                "array-id-assumed",
                "The file mixes records with the array ids {ids}. Only the commonest, {id}, is read.",
                "Confirm it with array_id = {id} under [data], or give another.",
                page="Confirm it under “Array id”, or give another.",
                python="Confirm it with array_id={id}, or pass another.",
                ids=ids,
                id=self.id,
            )
        ]
