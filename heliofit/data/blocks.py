"""A file may hold several blocks of rows, each under its own header. Their columns are matched by name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from heliofit.data.cells import name_key, split_unit
from heliofit.data.layout import Layout
from heliofit.data.units import find_unit
from heliofit.errors import InputError, refusal
from heliofit.messages import at_line, phrase


@dataclass(frozen=True, eq=False)
class Block:
    line: int  # of its header, from 1
    headers: list[str]
    units: list[str | None]
    other_names: list[list[str]]  # from further header lines

    @classmethod
    def of(cls, layout: Layout, line: int) -> "Block":
        units = [split_unit(header)[1] for header in layout.headers]
        for column, unit in enumerate(layout.units[: len(units)]):
            unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
            units[column] = _one_unit(layout.headers[column], units[column], unit)
        other_names: list[list[str]] = [[] for _ in units]
        for cells in layout.above:
            for column, cell in enumerate(cells):
                if find_unit(cell.strip("[]()")) and not units[column] and len(cell) > 1:
                    units[column] = cell.strip("[]()")
                elif cell and cell != layout.headers[column]:
                    other_names[column].append(cell)
        return cls(line, layout.headers, units, other_names)

    @property
    def keys(self) -> list[tuple[str, int]]:
        """Each column's name, and how many columns before it have that name."""
        seen, keys = Counter[str](), []
        for header in self.headers:
            name = name_key(split_unit(header)[0])
            keys.append((name, seen[name]))
            seen[name] += 1
        return keys


def _one_unit(header: str, in_header: str | None, in_row: str) -> str | None:
    first, second = find_unit(in_header or ""), find_unit(in_row)
    if first and second and first != second:
        raise refusal(
            "column-has-two-units",
            "column '{column}' has the unit '{unit}' below its name",
            "Remove the wrong one.",
            column=header,
            unit=in_row,
        )
    return in_header if first or in_row in ("", "-") else in_row


class Blocks:
    """The columns of all blocks. Each has the header and the unit of the first block that holds it."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._places = {block: {key: at for at, key in enumerate(block.keys)} for block in blocks}
        firsts: dict[tuple[str, int], tuple[Block, int]] = {}
        for block, places in self._places.items():
            for key, at in places.items():
                firsts.setdefault(key, (block, at))
        self._keys, self._firsts = list(firsts), list(firsts.values())
        self.headers = [block.headers[at] for block, at in self._firsts]
        self.units = [block.units[at] for block, at in self._firsts]
        self.other_names = [block.other_names[at] for block, at in self._firsts]

    def place(self, block: Block, column: int) -> int | None:
        """Where the block has this column."""
        return self._places[block].get(self._keys[column])

    def lacking(self, column: int) -> Block | None:
        return next((block for block in self._places if self.place(block, column) is None), None)

    def unit_to_convert(self, block: Block, column: int) -> str | None:
        """The block's unit, where it is another of the same kind."""
        at = self.place(block, column)
        own, usual = (
            find_unit(unit or "") for unit in (at is not None and block.units[at], self.units[column])
        )
        return own.name if own and usual and own.kind == usual.kind and own != usual else None

    def conflict(self, column: int) -> InputError | None:
        """Why the column's blocks cannot be read as one."""
        first, unit = self._firsts[column][0], self.units[column]
        for block in self._places:
            if (at := self.place(block, column)) is None:
                continue
            own = block.units[at]
            is_same = (find_unit(own or "") or name_key(own or "")) == (
                find_unit(unit or "") or name_key(unit or "")
            )
            if not is_same and not self.unit_to_convert(block, column):
                return refusal(
                    "block-unit-differs",
                    "this header gives column '{column}' {own}, but that on line {first} gives it {unit}",
                    "Write its true unit in each header, or put each block in a file of its own.",
                    place=at_line(block.line),
                    column=self.headers[column],
                    own=phrase("the unit {unit}" if own else "no unit", unit=own),
                    unit=phrase("the unit {unit}" if unit else "no unit", unit=unit),
                    first=first.line,
                )
            for name in set(self.other_names[column]) - set(block.other_names[at]):
                if any(name in names for names in block.other_names):
                    return refusal(
                        "block-names-moved",
                        "'{name}' stands above another column here than on line {first}",
                        "Give each column a single name, the same in every header.",
                        place=at_line(block.line),
                        name=name,
                        first=first.line,
                    )
        return None
