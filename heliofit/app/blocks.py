"""A report's document as data for the page, which typesets it itself. Its plots are drawn when they are looked at."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from heliofit.report.document import (
    Block,
    Code,
    Document,
    Equation,
    Facts,
    Folded,
    Items,
    Plot,
    Section,
    Table,
)
from heliofit.report.language import Translation, joined
from heliofit.report.names import subscripted
from heliofit.report.outputs.painters import pictures
from heliofit.report.own_words import Display


class Blocks:
    """In its texts, a subscript stands between the marks of report/names.py."""

    def __init__(self, document: Document) -> None:
        self.symbols, self.language = document.symbols, Translation().name
        self.show = Display(document.symbols).with_subscripts
        self.plots: list[Plot] = []
        sections = [
            {"title": self.show(one.title), "blocks": blocks, "annex": one.annex}
            for one in document.sections
            if (blocks := self._all([*one.brief, *one.detail]))
        ]
        self.shown = {"title": self.show(document.title), "banners": self._texts(document.banners)} | {
            "sections": sections
        }

    def svg(self, number: int) -> bytes:
        plot = self.plots[number]
        alone = Document("", [], [Section("", detail=[plot])], self.symbols)
        return pictures(alone, self.language)[id(plot)]().svg

    def _texts(self, texts: Sequence[str]) -> list[str]:
        return list(map(self.show, texts))

    def _all(self, blocks: Sequence[Block]) -> list[dict[str, Any]]:
        return list(filter(None, map(self._one, blocks)))

    def _one(self, block: Block) -> dict[str, Any] | None:
        """None for what only a printed report has."""
        show, texts = self.show, self._texts
        match block:
            case str() if block:
                return {"kind": "text", "text": show(block)}
            case Table():
                cells = {"columns": texts(block.columns), "rows": list(map(texts, block.rows))}
                about = {"heading": show(block.caption), "note": show(block.note), "labels": block.labels}
                return {"kind": "table", **about, **cells}
            case Plot():
                self.plots.append(block)
                about = {"note": show(block.caption), "height_in": block.height_in}
                return {"kind": "plot", "number": len(self.plots) - 1, **about}
            case Items():
                lines = texts(
                    [joined(*both) for both in zip_longest(block.lines, block.reasons, fillvalue="")]
                )
                return {"kind": "items", "heading": show(block.heading), "lines": lines, "tone": block.tone}
            case Facts():
                entries = [[show(label), texts(lines)] for label, lines in block.entries]
                return {"kind": "facts", "heading": show(block.caption), "entries": entries}
            case Equation():
                lines = list(map(subscripted, block.lines))
                return {"kind": "equation", "heading": show(block.heading), "lines": lines}
            case Folded():
                return {"kind": "folded", "summary": show(block.summary), "blocks": self._all(block.blocks)}
            case Code():
                return {"kind": "code", "text": block.text}
        return None
