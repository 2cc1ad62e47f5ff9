"""Brings the translators' .po files and the manual's table of codes into line with the source.

python -m tools.catalogue [NEW_LANGUAGE]
"""

import ast
import io
import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from heliofit import foreign
from heliofit.cases import list_cases
from heliofit.messages import LANGUAGES, SEVERITIES, TRANSLATIONS, without_formats
from tools.templates import ERROR, PACKAGE, PHRASE, Site, sites

CODES = PACKAGE.parent / "docs" / "messages.md"
_MARK = "<!-- The tables below are made from the source by `make generated`. -->"
_HEADINGS = dict(zip((*SEVERITIES, ERROR), ("Faults", "Doubts", "Lacks", "Notes", "Errors"), strict=True))


def translatable() -> dict[str, list[str]]:
    """Each text that can reach a report or the page, with the files that hold it."""
    found: dict[str, list[str]] = {}
    for text, file in (*_of_python(), *_of_other_files()):
        if _has_words(text):
            found.setdefault(text, []).append(file)
    return found


def _of_python() -> Iterator[tuple[str, str]]:
    named_remedies = {text for site in sites() for texts in site.remedies.values() for text in texts}
    for site in sites():
        # A remedy that has a name of its own counts where a warning or an error uses it.
        if not (site.kind == PHRASE and named_remedies.issuperset(site.findings)):
            yield from ((without_formats(text), site.file) for text in site.translated)


def _of_other_files() -> Iterator[tuple[str, str]]:
    yield from ((template, "foreign.py") for template in foreign.TEMPLATES)
    yield from ((str(description), "cases/__init__.py") for description in list_cases().values())
    for pattern, texts_in in (("*.j2", _of_script), ("app/static/*.js", _of_script), ("help.toml", _of_help)):
        for path in sorted(PACKAGE.rglob(pattern)):
            file = path.relative_to(PACKAGE).as_posix()
            yield from ((text, file) for text in texts_in(path.read_text(encoding="utf-8")))


def _of_script(source: str) -> list[str]:
    """Not by Babel's extractor, which misses a call within another's values."""
    literals = re.findall(r"""\b_\(\s*("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')""", source)
    return [ast.literal_eval(literal) for literal in literals]


def _of_help(source: str) -> Iterator[str]:
    def texts(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield value.removeprefix("+")
        elif isinstance(value, dict):
            for inner in value.values():
                yield from texts(inner)
        elif isinstance(value, list):
            for at, inner in enumerate(value):
                if at < 2 or not isinstance(inner, str):  # after the label and the help comes a unit
                    yield from texts(inner)

    return texts(tomllib.loads(source))


def _has_words(template: str) -> bool:
    return bool(re.search(r"[^\W\d]", re.sub(r"\{\w+(![rs])?(:[^{}]*)?\}", "", template)))


def read_catalogue(language: str) -> Catalog:
    path = TRANSLATIONS / f"{language}.po"
    return read_po(io.BytesIO(path.read_bytes())) if path.exists() else Catalog(language, fuzzy=False)


def po_text(catalogue: Catalog) -> str:
    """A translation that the source no longer needs is kept as obsolete: stored results may still hold its template."""
    known = {str(entry.id): entry for entry in (*catalogue.obsolete.values(), *catalogue) if entry.id}
    merged = Catalog()
    for text, files in translatable().items():
        entry = known.pop(text, None)
        merged.add(
            text,
            entry.string if entry else "",
            [(file, None) for file in dict.fromkeys(files)],  # type: ignore[misc]
            flags=["fuzzy"] if entry and entry.fuzzy else [],
            user_comments=entry.user_comments if entry else [],
        ).flags -= {"python-format"}  # Babel takes "95 % interval" for one
    merged.obsolete.update({text: entry for text, entry in known.items() if entry.string})
    body = io.BytesIO()
    write_po(body, merged, width=0, omit_header=True)
    # Babel's own header has dates, which would change with every run.
    header = [
        "Project-Id-Version: heliofit",
        f"Language: {catalogue.locale_identifier}",
        "MIME-Version: 1.0",
        "Content-Type: text/plain; charset=utf-8",
        "Content-Transfer-Encoding: 8bit",
    ]
    comment = "" if "FIRST AUTHOR" in catalogue.header_comment else catalogue.header_comment
    lines = [*comment.splitlines(), 'msgid ""', 'msgstr ""', *(f'"{line}\\n"' for line in header)]
    return "\n".join(lines) + "\n\n" + body.getvalue().decode().rstrip() + "\n"


def codes_text() -> str:
    """The page as it stands up to the mark, and then a table for each severity."""
    lines = [CODES.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK]
    for kind, heading in _HEADINGS.items():
        by_code: dict[str, list[Site]] = {}
        for site in sites():
            if site.kind == kind and site.code != "own-model":
                by_code.setdefault(site.code, []).append(site)
        lines += ["", f"## {heading}", "", "| code | what it says | what to do |", "|---|---|---|"]
        for code, own in sorted(by_code.items()):
            remedies = _cell(text for site in own for text in site.remedies.get("study", ()))
            findings = _cell(text for site in own for text in site.findings)
            lines.append(f"| `{code}` | {findings} | {remedies or 'Nothing.'} |")
    return "\n".join(lines) + "\n"


def _cell(templates: Iterable[str]) -> str:
    def shown(template: str) -> str:
        escaped = re.sub(r"([|*<\[\]\\])", r"\\\1", without_formats(template)).replace("\\<", "&lt;")
        return re.sub(
            r"\{\{|\}\}|\{(\w+)\}", lambda field: f"‹{field[1]}›" if field[1] else field[0][0], escaped
        )

    return "<br>".join(dict.fromkeys(" ".join(shown(text).split()) for text in templates if _has_words(text)))


def generated(more_languages: Iterable[str] = ()) -> dict[Path, str]:
    languages = [language for language in (*LANGUAGES, *more_languages) if language != "en"]
    return {CODES: codes_text()} | {
        TRANSLATIONS / f"{one}.po": po_text(read_catalogue(one)) for one in languages
    }


if __name__ == "__main__":
    for file, content in generated(sys.argv[1:]).items():
        file.write_text(content, encoding="utf-8", newline="\n")
