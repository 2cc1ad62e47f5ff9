"""Sensor readings, as every model receives them."""

from dataclasses import dataclass, field

from heliofit.arrays import Array


@dataclass(frozen=True)
class Log:
    """The readings of one or more files, in standard units, with NaN where one is missing.

    With times, the readings are sorted by time and no time is repeated.
    """

    channels: dict[str, Array]
    time_s: Array | None  # seconds since 1970-01-01 UTC, as stamped in the file
    files: tuple[str, ...]
    file_index: Array
    row_number: Array  # within its file, from 1 at the first row of data
    units: dict[str, str] = field(default_factory=dict)  # as the first file gives each channel
    dated: bool = True  # False where time_s counts from an unknown start
    removed: dict[str, int] = field(default_factory=dict)  # rows left out on reading, by reason
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.row_number)

    def place(self, index: int) -> str:
        """Where a reading came from, for messages."""
        return f"row {self.row_number[index]} of {self.files[self.file_index[index]]}"
