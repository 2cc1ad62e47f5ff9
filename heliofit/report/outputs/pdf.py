"""A Document as PDF/A-2b. Its text reaches report.typ as JSON data, and is never read as markup."""

import base64
import datetime as dt
import json
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heliofit.errors import refusal
from heliofit.messages import verbatim
from heliofit.printable import printable
from heliofit.report.document import (
    Block,
    Document,
    Equation,
    Facts,
    Folded,
    Glossary,
    Items,
    Plot,
    Signature,
    Table,
)
from heliofit.report.language import _, in_language, joined
from heliofit.report.names import plain, subscripted
from heliofit.report.own_words import Display, glossary

_TEMPLATE = Path(__file__).with_name("report.typ")
# Beside typst's own. Not matplotlib's whole folder: its font of last resort would hide a missing character.
_FONTS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
_UNDATED = "1970-01-01"  # PDF/A needs a date, and early results have none
_PROBE = b"#set document(date: datetime(year: 1970, month: 1, day: 1))\n#sys.inputs.text"


def render_pdf(document: Document, language: str) -> bytes:
    """`language` is the one in which the document was worded. The same document gives the same bytes."""
    import matplotlib

    with in_language(language):
        setter = _Setter(Display(document.symbols))
        data = setter.document(document, language)
    with tempfile.TemporaryDirectory(prefix="heliofit-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for font in _FONTS:
            shutil.copyfile(Path(matplotlib.get_data_path(), "fonts", "ttf", font), folder / font)
        for file, content in (setter.files | {"report.json": json.dumps(data).encode()}).items():
            (folder / file).write_bytes(content)
        return _compiled(folder, setter.texts)


def _compiled(folder: Path, texts: list[str]) -> bytes:
    """The system's fonts differ from computer to computer, so they serve only where ours lack a character."""
    import typst

    def compiled(source: bytes, fonts: Any, text: str = "") -> bytes:
        return typst.compile(  # type: ignore[call-overload]  # its stub wants the root to be bytes too
            source,
            root=str(folder),
            font_paths=fonts,
            sys_inputs={"text": text},
            pdf_standards="a-2b",
            pdf_tags=False,
        )

    def can_print(text: str, fonts: Any) -> bool:
        try:
            return bool(compiled(_PROBE, fonts, text))
        except typst.TypstError:
            return False

    signs = [sign for sign in dict.fromkeys("".join(texts)) if not sign.isascii()]
    fonts = typst.Fonts(include_system_fonts=False, font_paths=[str(folder)])
    if not can_print(" ".join(signs), fonts):
        fonts = typst.Fonts(include_system_fonts=True, font_paths=[str(folder)])
        if sign := next((sign for sign in signs if not can_print(sign, fonts)), None):
            text = next(text for text in texts if sign in text)
            at = text.index(sign)
            raise refusal(
                "character-without-font",
                "the PDF cannot show {character} ({name}) in '{text}', because no font on this computer has it",
                "Install a font that has it, such as one of the Noto family, or write the text without it.",
                character=sign,
                name=f"U+{ord(sign):04X} {unicodedata.name(sign, '')}".strip(),
                text=verbatim(plain(text[max(at - 40, 0) : at + 40])),
            )
    return compiled(_TEMPLATE.read_bytes(), fonts)


@dataclass
class _Setter:
    """Makes the template's data, and keeps the files and the texts that go with it."""

    show: Display
    files: dict[str, bytes] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)

    def text(self, worded: str) -> str:
        self.texts.append(plain(shown := self.show.with_subscripts(worded).replace("\t", " ")))
        return shown

    def each(self, texts: Iterable[str]) -> list[str]:
        return [self.text(text) for text in texts]

    def document(self, document: Document, language: str) -> dict[str, Any]:
        head = document.letterhead
        assert head is not None
        if head.logo_png:
            self.files["logo.png"] = base64.b64decode(head.logo_png)
        laboratory = self.each(head.laboratory)
        return {
            "language": language[:2],
            "date": dt.date.fromisoformat(document.date or _UNDATED).timetuple()[:3],
            "title": self.text(document.title),
            "kind": self.text(head.kind),
            "number": self.text(head.number),
            "laboratory": laboratory,
            "logo": bool(head.logo_png),
            "amendment": head.amendment and self.items(head.amendment),
            "facts": self.facts(head.facts),
            "banners": self.each(document.banners),
            "footer": self.text(document.footer),
            "draft": self.text(document.draft),
            "words": {"page": _("Page"), "of": _("of"), "end": _("End of the report")},
            "sections": [
                {
                    "title": self.text(heading),
                    "annex": section.annex,
                    "blocks": list(self.blocks([*section.brief, *section.detail], section.title)),
                }
                for heading, section in zip(document.headings(), document.sections, strict=True)
            ],
        }

    def blocks(self, blocks: Iterable[Block], heading: str) -> Iterator[dict[str, Any]]:
        for block in blocks:
            match block:
                case str() if block:
                    yield {"kind": "text", "text": self.text(block)}
                case Table() if block.rows:
                    yield self.table(block, "" if block.caption == heading else block.caption)
                case Plot():
                    yield self.plot(block)
                case Items() if block.lines:
                    yield self.items(block)
                case Facts():
                    yield self.facts(block)
                case Equation():
                    lines = [subscripted(printable(line)) for line in block.lines]
                    self.texts += map(plain, lines)
                    yield {"kind": "equation", "heading": self.text(block.heading), "lines": lines}
                case Signature():
                    labels = [_("Name and function"), _("Date"), _("Signature")]
                    yield {"kind": "signature", "labels": labels, "signer": self.each(block.signer)}
                case Glossary():
                    rows = glossary(self.show, block.with_keys).rows
                    yield self.facts(Facts("", [(symbol, meanings) for symbol, *meanings in rows]))
                case Folded():
                    yield {"kind": "heading", "text": self.text(block.summary)}
                    yield from self.blocks(block.blocks, block.summary)

    def table(self, table: Table, caption: str) -> dict[str, Any]:
        return {
            "kind": "table",
            "heading": self.text(caption),
            "columns": self.each(column.replace("\n", " ") for column in table.columns),
            "rows": [self.each(row) for row in table.rows],
            "note": self.text(table.note),
            "labels": table.labels,
        }

    def items(self, items: Items) -> dict[str, Any]:
        reasons = items.reasons or [""] * len(items.lines)
        entries = [self.each(entry) for entry in zip(items.lines, reasons, strict=True)]
        return {"kind": "items", "heading": self.text(items.heading), "tone": items.tone, "entries": entries}

    def facts(self, facts: Facts) -> dict[str, Any]:
        entries = [self.each([label, joined(*lines, by="\n")]) for label, lines in facts.entries]
        return {"kind": "facts", "heading": self.text(facts.caption), "entries": entries}

    def plot(self, plot: Plot) -> dict[str, Any]:
        from heliofit.report.outputs.figures import for_paper

        name = f"plot{len(self.files)}.svg"
        self.files[name], texts = for_paper(plot, self.show)
        self.texts += texts
        return {"kind": "plot", "file": name, "caption": self.text(plot.caption)}
