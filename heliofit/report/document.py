"""The parts of a report, apart from how they are shown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, Literal, TypeAlias

from heliofit.report.language import _
from heliofit.report.names import Symbols

Reader = Literal["engineer", "customer"]


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and the others numbers."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1

    def without_empty_columns(self) -> "Table":
        used = [i for i in range(len(self.columns)) if any(row[i] for row in self.rows)]
        rows = [[row[i] for i in used] for row in self.rows]
        labels = sum(i < self.labels for i in used)
        return Table(self.caption, [self.columns[i] for i in used], rows, self.note, labels)


@dataclass(frozen=True)
class Plot:
    """`draw` fills a matplotlib figure; it is called only when the plot is shown."""

    caption: str
    draw: Callable[[Any], None]
    height_in: float = 3.4
    name: str = ""  # by which a script may ask for it


@dataclass(frozen=True)
class Items:
    lines: Sequence[str]
    heading: str = ""
    tone: str = ""  # "doubt", "lack" or "remark" sets it off in that colour
    codes: Sequence[str] = ()  # of warnings, one for each line
    reasons: Sequence[str] = ()  # one for each line, set below it; empty where a line has none


@dataclass(frozen=True)
class Facts:
    """Labels, each with its lines of text."""

    caption: str
    entries: Sequence[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Equation:
    """With subscripts as in names.py."""

    lines: Sequence[str]
    heading: str = ""


@dataclass(frozen=True)
class Signature:
    signer: Sequence[str]


@dataclass(frozen=True)
class Glossary:
    """The meaning of the names that the report has shown before it."""

    with_keys: bool = True  # the study's


@dataclass(frozen=True)
class Folded:
    """Detail that opens on a click."""

    summary: str
    blocks: Sequence["Block"]
    opened: bool = False  # and so printed


@dataclass(frozen=True)
class Code:
    text: str


Block: TypeAlias = str | Table | Plot | Items | Folded | Code | Facts | Equation | Signature | Glossary


@dataclass(frozen=True)
class Section:
    """`brief` blocks come first, and are also what the terminal shows."""

    title: str
    brief: Sequence[Block] = ()
    detail: Sequence[Block] = ()
    alert: bool = False
    annex: bool = False
    ends_page: bool = False  # in print


@dataclass(frozen=True)
class Letterhead:
    kind: str  # of document
    number: str
    laboratory: Sequence[str]
    logo_png: str | None  # in base64
    facts: Facts
    hint: str = ""  # for the author: shown on the screen alone
    amendment: Items | None = None


@dataclass(frozen=True)
class Document:
    """Its text is worded, and a Display typesets it. `banners` must be seen before any number."""

    title: str
    banners: Sequence[str]
    sections: Sequence[Section]
    symbols: Symbols | None = None  # the model's; None leaves the keys as they are
    letterhead: Letterhead | None = None
    footer: str = ""  # on every printed page
    draft: str = ""  # at the head of every page
    date: str | None = None  # of the results, in ISO form

    def headings(self) -> list[str]:
        """Of the sections, with a letter for each annex."""
        letters = iter(ascii_uppercase)
        return [
            f"{_('Annex')} {next(letters)}. {section.title}" if section.annex else section.title
            for section in self.sections
        ]
