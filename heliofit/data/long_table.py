"""A table with one row for each sensor and time, as one with a column for each sensor."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from heliofit.arrays import Array
from heliofit.data.cells import is_missing, is_value, name_key, split_unit
from heliofit.data.channels import CHANNELS
from heliofit.data.columns import TimeColumns
from heliofit.data.ledger import NOT_READ, Account, Reasons
from heliofit.data.options import Column
from heliofit.data.scans import scans
from heliofit.data.stamps import Stamps
from heliofit.data.table import Columns, in_unit
from heliofit.data.time_parts import time_parts
from heliofit.data.times import read_stamps, time_columns
from heliofit.data.units import find_unit
from heliofit.deferred import pd
from heliofit.errors import InputError, naming, refusal, suggest
from heliofit.messages import Message, Phrase, phrase, verbatim

_SENSOR = (
    r"_?(sensor|channel|tag|variable|signal|parameter|quantity|metric|series|item|entity|field|kanal|canal"
    r"|messstelle|f[üu]hler|name)_?(name|id)?"
)
_VALUE = r"_?(value|val|reading|state|(mess)?wert|valor|valeur|valore)"
_UNIT = r"units?|uom|einheit|unidad|unité|unit_of_measurement"
_MOST_SENSORS = 2000


class _Parts(NamedTuple):
    time: TimeColumns
    sensor: int
    value: int
    unit: int | None


def by_sensor(table: Columns) -> Columns:
    """The table itself, unless it is a long one."""
    with naming(table.path):
        parts = _find_parts(table)
        return LongTable(table, parts) if parts else table


def _find_parts(table: Columns) -> _Parts | None:
    options, keys = table.options, [name_key(name) for name in table.names]
    is_stated = options.sensor_column is not None or options.value_column is not None
    stated = {
        name_key(str(p))
        for key, c in options.columns.items()
        if key not in ("time", "date")
        for p in c.places
    }
    channels = {*CHANNELS, *stated}
    if not is_stated and (len(keys) > 12 or channels & {*keys, *map(str, range(1, len(keys) + 1))}):
        return None
    try:
        time = time_columns(table)
    except InputError:
        if is_stated:
            raise
        return None  # it is met again, where the times are needed
    cells = table.first_cells()
    free = [i for i in range(len(keys)) if time and i not in (*time, *time_parts(table))]

    def find(setting: str, given: str | None, names: str, like: list[int]) -> int | None:
        if given is None:
            found = [i for i in free if re.fullmatch(names, keys[i])]
            found = [i for i in found if i in like] or found or like
            return found[0] if len(found) == 1 else None
        at = [i for i in range(len(keys)) if name_key(given) in (keys[i], name_key(table.headers[i]))]
        if len(at) != 1:
            raise refusal(
                "column-not-found",
                "there is no single column {column!r}",
                suggest(given, table.names),
                setting=f"data.{setting}",
                column=given,
            )
        return at[0]

    naming_channels = [
        i
        for i in free
        if any(name_key(split_unit(cell)[0]) in channels and not is_value(cell) for cell in cells[i])
    ]
    sensor = find("sensor_column", options.sensor_column, _SENSOR, naming_channels)
    numeric = [i for i in free if i != sensor and any(map(is_value, cells[i]))]
    value = find(
        "value_column",
        options.value_column,
        _VALUE,
        numeric if sensor in naming_channels or is_stated else [],
    )
    if time and sensor is not None and value is not None and sensor != value:
        like_units = [i for i in free if i not in (sensor, value) and any(map(find_unit, cells[i]))]
        return _Parts(time, sensor, value, find("", None, _UNIT, like_units))
    if is_stated:
        raise refusal(
            "long-table-incomplete",
            "a table with one row for each sensor and time needs a column each for the time, the sensor and the value",
            "Give columns.time, sensor_column and value_column under [data].",
            page="Choose the time in the table of columns, and give “Column of the sensors” "
            "and “Column of the values”.",
            python='Pass columns={{"time": "..."}}, sensor_column and value_column.',
            setting="data.sensor_column",
        )
    return None


class LongTable(Columns):
    """Its first column is the time. Its rows are the scans of the sensors that are chosen, and at first of all."""

    def __init__(self, source: Columns, parts: _Parts) -> None:
        self._source, self._parts, self.path, self.decimal = source, parts, source.path, source.decimal
        source.choose([at for at in (*parts.time, *parts[1:]) if at is not None], [])
        self._stamps = read_stamps(source, parts.time)
        self._sensor, names = _coded(source, parts.sensor)
        self._unit, self._unit_names = (
            (np.zeros_like(self._sensor), [""]) if parts.unit is None else _coded(source, parts.unit)
        )
        self._values: Array | None
        try:
            self._values = source.floats(parts.value, flags=True)
        except InputError:
            self._values = None  # some sensor has words, and may not be needed
        given = source.options.column("time")
        columns = {key: column for key, column in source.options.columns.items() if key != "date"}
        options = source.options.model_copy(
            update={"columns": columns | {"time": Column(number=1, unit=given.unit)}}
        )
        super().__init__([source.headers[parts.time.time], *names], source.account, options)
        self.warnings = source.warnings
        self._units = {}
        for sensor in range(len(names)):
            codes = pd.unique(self._unit[self._sensor == sensor])
            self._units[sensor + 1] = own = {
                int(code): self._unit_names[code] for code in codes if not is_missing(self._unit_names[code])
            }
            self.units[sensor + 1] = self.units[sensor + 1] or next(
                iter(own.values()), source.units[parts.value]
            )
        self._chosen: list[int] = []

    def choose(self, needed: Collection[int], others: Collection[int]) -> None:
        self._chosen = sorted({*needed, *others} - {0}) or list(range(1, len(self.headers)))
        stamps = self._stamps
        time_s = stamps.clock_s if stamps.offset_s is None else stamps.clock_s - stamps.offset_s
        is_read = np.isin(self._sensor + 1, self._chosen)
        lines = [
            np.flatnonzero((self._sensor + 1 == column) & np.isfinite(time_s)) for column in self._chosen
        ]
        lines = [_without_repeats(own, time_s, self._values) for own in lines]
        self._row, leads = scans(time_s, lines)
        self.rows = len(leads)
        offset_s = None if stamps.offset_s is None else stamps.offset_s[leads]
        self.stamps, self._leads = (
            Stamps(stamps.clock_s[leads], stamps.dated, offset_s, stamps.is_absolute),
            leads,
        )

        before = self._source.account
        reasons, of_line = before.lines, before.row_of_line
        unplaced = {
            NOT_READ: ~is_read,
            phrase("no time"): np.isnan(time_s),
            phrase("repeated row"): self._row < 0,
        }
        for reason, which in unplaced.items():
            reasons = reasons.giving(reason, np.append(False, which)[of_line])
        self.account = Account(
            np.append(0, self._row + 1).astype(np.int32)[of_line], reasons, Reasons.none(self.rows)
        )
        for column, own in zip(self._chosen, lines, strict=True):
            if column in needed and len(own) < 0.6 * self.rows:
                self.warnings.append(
                    Message.doubt(
                        "sensor-logged-seldom",
                        "{sensor} has a value at only {count} of {rows} times, and the others count as missing it.",
                        "If it is logged more slowly, list the file again under [[data.joined]], and name it there.",
                        page="If it is logged more slowly, list the file again as a joined logger, under “Study text”.",
                        python="If it is logged more slowly, pass the file again in joined, and name it there.",
                        sensor=verbatim(self.names[column]),
                        count=len(own),
                        rows=self.rows,
                    )
                )

    def _lines(self, column: int) -> Array:
        """The source's rows that hold this sensor's values."""
        return self._leads if column == 0 else np.flatnonzero((self._sensor + 1 == column) & (self._row >= 0))

    def _cells(self, column: int) -> Array:
        is_own, first, cells = np.zeros(self._source.rows, bool), 0, []
        is_own[self._lines(column)] = True
        for piece in self._source.texts(self._parts.value if column else self._parts.time.time):
            cells.append(piece[is_own[first : first + len(piece)]])
            first += len(piece)
        return np.concatenate(cells)

    def texts(self, column: int) -> Iterator[Array]:
        cells = np.full(self.rows, "", object)
        cells[self._row[np.sort(self._lines(column))]] = self._cells(column)
        yield cells

    def first_cells(self) -> list[list[str]]:
        return [self._source.first_cells()[self._parts.time.time], *([] for _ in self.headers[1:])]

    def floats(self, column: int, flags: bool = False) -> Array:
        lines, values = np.sort(self._lines(column)), np.full(self.rows, np.nan)
        if self._values is None or column == 0:
            own = self._without_codes(self._parsed(self._cells(column), column, flags, self._row[lines]))
        else:
            own = self._values[lines]
        usual = self.units[column] or ""
        for code, unit in self._units.get(column, {}).items():
            one, other, is_in = find_unit(unit), find_unit(usual), self._unit[lines] == code
            if one and other and one.kind == other.kind:
                own[is_in] = in_unit(own[is_in], unit, usual)
            elif name_key(unit) != name_key(usual) and is_in.any():
                raise refusal(
                    "sensor-unit-changes",
                    "{sensor} is in {unit} here, and elsewhere in {usual}",
                    "Give each sensor one unit, or give it another name where its unit changes.",
                    file=self.path,
                    place=self._source.place(int(lines[is_in][0]), self._parts.value),
                    sensor=self.names[column],
                    unit=unit,
                    usual=usual,
                )
        values[self._row[lines]] = own
        return values

    def place(self, row: int, column: int) -> Phrase:
        own = np.flatnonzero((self._row == row) & (self._sensor + 1 == column))
        if len(own):
            return self._source.place(int(own[0]), self._parts.value)
        return self._source.place(int(self._leads[row]), self._parts.time.time)


def _coded(table: Columns, column: int) -> tuple[Array, list[str]]:
    """The column's distinct texts in the order of the file, and each row's place among them."""
    known: dict[str, int] = {}
    pieces = []
    for cells in table.texts(column):
        codes, distinct = pd.factorize(cells)
        places = [known.setdefault(text.strip(), len(known)) for text in distinct]
        if len(known) > _MOST_SENSORS:
            raise refusal(
                "sensors-too-many",
                "column '{column}' has over {most} different names, so it names no sensors or units",
                "Give the right column as sensor_column under [data].",
                page="Give the right one as “Column of the sensors”.",
                setting="data.sensor_column",
                column=table.headers[column],
                most=_MOST_SENSORS,
            )
        pieces.append(np.array(places, np.int16)[codes])
    return np.concatenate(pieces), list(known)


def _without_repeats(lines: Array, time_s: Array, values: Array | None) -> Array:
    if values is None or (np.diff(time_s[lines]) > 0).all():
        return lines
    return lines[~pd.DataFrame({"time": time_s[lines], "value": values[lines]}).duplicated().to_numpy()]
