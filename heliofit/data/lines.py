"""The lines of a text as places in its bytes: a string for each would cost more than parsing them."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from heliofit.arrays import Array

QUOTED_SEPARATOR = "\x1f"  # stands for a separator inside a cell, so that rows need no quotes

_BLOCK_BYTES = 1 << 19  # small enough to stay in the processor's cache
_BLOCK_LINES = 4096


@dataclass(frozen=True)
class Lines:
    data: bytes  # UTF-8
    bounds: Array  # where each line starts, and the end of the last; each ends in a newline

    @classmethod
    def split(cls, data: bytes) -> Self:
        if data and not data.endswith(b"\n"):
            data += b"\n"
        codes = np.frombuffer(data, dtype=np.uint8)
        starts = [
            np.flatnonzero(codes[at : at + _BLOCK_BYTES] == ord("\n")) + (at + 1)
            for at in range(0, len(data), _BLOCK_BYTES)
        ]
        return cls(data, np.concatenate([np.zeros(1, dtype=np.intp), *starts], dtype=np.int32))

    @classmethod
    def of(cls, lines: Iterable[str]) -> Self:
        return cls.split("".join(f"{line}\n" for line in lines).encode(errors="replace"))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, index: int) -> str:
        return self.data[self.bounds[index] : self.bounds[index + 1] - 1].decode()

    def __iter__(self) -> Iterator[str]:
        return (self[index] for index in range(len(self)))

    @property
    def start(self) -> int:
        return int(self.bounds[0])

    def after(self, count: int) -> Self:
        """Without the first `count` lines."""
        return type(self)(self.data, self.bounds[min(count, len(self)) :])

    def before(self, index: int) -> Self:
        return type(self)(self.data, self.bounds[: index + 1])

    def followed_by(self, other: Self) -> Self:
        data = b"".join([self._view(), other._view()])
        own = self.bounds - self.start
        return type(self)(data, np.append(own, other.bounds[1:] + (own[-1] - other.start)))

    def _view(self) -> memoryview:
        return memoryview(self.data)[self.start : self.bounds[-1]]

    def begin_with(self, text: str) -> Array:
        codes, found = np.frombuffer(self.data, dtype=np.uint8), np.ones(len(self), bool)
        for at, code in enumerate(text.encode()):
            found &= codes.take(self.bounds[:-1] + at, mode="clip") == code
        return found

    def unquoted(self, separator: str) -> Self:
        """Without the quotes of those lines in which each pair encloses a whole cell, as some loggers write all."""
        if self.data.find(b'"', self.start, self.bounds[-1]) < 0:
            return self
        codes, bounds = np.array(self._view(), dtype=np.uint8), self.bounds - self.start
        quotes = np.flatnonzero(codes == ord('"'))
        firsts = np.searchsorted(quotes, bounds)
        counts = np.diff(firsts)
        line = np.repeat(np.arange(len(self)), counts)
        closes = (np.arange(len(quotes)) - firsts[line]) & 1
        beside = codes[quotes - 1 + 2 * closes]
        is_sound = counts % 2 == 0
        is_sound[line[(beside != ord(separator)) & (beside != ord("\n"))]] = False
        is_quote = np.zeros(len(codes), bool)
        is_quote[quotes[is_sound[line]]] = True
        codes[np.logical_xor.accumulate(is_quote) & (codes == ord(separator))] = ord(QUOTED_SEPARATOR)
        return self.split(codes[~is_quote].tobytes())

    def outer_bytes(self) -> tuple[Array, Array]:
        """The first byte of each line, and the last before its newline."""
        codes = np.frombuffer(self.data, dtype=np.uint8)
        return codes[self.bounds[:-1]], codes[self.bounds[1:] - 2]

    def heads(self, length: int) -> Array | None:
        """The first bytes of each line, of shape (lines, length); None if a line is shorter."""
        if not len(self) or np.diff(self.bounds).min() < length:
            return None
        codes = np.frombuffer(self.data, dtype=np.uint8)
        return np.lib.stride_tricks.sliding_window_view(codes, length)[self.bounds[:-1]]

    def count(self, character: str) -> Array:
        """How often an ASCII character occurs in each line."""
        counts, codes = np.zeros(len(self), dtype=np.intp), np.frombuffer(self.data, dtype=np.uint8)
        if self.data.find(character.encode(), self.start, self.bounds[-1]) >= 0:
            for first in range(0, len(self), _BLOCK_LINES):
                bounds = self.bounds[first : first + _BLOCK_LINES + 1]
                is_character = (codes[bounds[0] : bounds[-1]] == ord(character)).view(np.uint8)
                counts[first : first + _BLOCK_LINES] = np.add.reduceat(
                    is_character, bounds[:-1] - bounds[0], dtype=np.uint16
                )
        return counts

    def replace(self, changed: Mapping[int, str | None]) -> Self:
        """With new text for some lines, and without those given as None."""
        if not changed:
            return self
        data, at = memoryview(self.data), self.start
        pieces: list[bytes | memoryview] = []
        for index in sorted(changed):
            line = changed[index]
            pieces += [data[at : self.bounds[index]], b"" if line is None else f"{line}\n".encode()]
            at = self.bounds[index + 1]
        return self.split(b"".join([*pieces, data[at : self.bounds[-1]]]))

    def stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        return stream
