"""Finds every message, error and phrase in the source, and what is wrong with the way that one is written.

python -m tools.templates [PATH...]
"""

import ast
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from string import Formatter

from heliofit.messages import SEVERITIES

PACKAGE = Path(__file__).parents[1] / "heliofit"
ERROR, PHRASE = "error", "phrase"
_NOT_VALUES = {ERROR: {"file", "place", "setting", "page", "python"}, PHRASE: set()}
# The command line and the steps of a script: the page meets none of their errors.
_ENGLISH_ONLY = (
    "cli/",
    "api/steps.py",
    "api/keywords.py",
    "api/notebook.py",
    "api/checking.py",
    "api/drawn.py",
)
_WORDS = re.compile(r"(?<![\w/(])[a-z]{2,} | [a-z]{2,}(?![\w/])", re.IGNORECASE)
# _() of a template string, of a choice between literals, or of a sum of them.
_BUILT_IN_A_SCRIPT = re.compile(r"""\b_\(\s*(`|[^"'(),]*\?\s*["']|"[^"]*"\s*\+)""")
_SUGGESTED = "Use the name that is suggested."


@dataclass
class Site:
    """One call. Each of its texts is a list, because the call may choose between literals."""

    file: str
    line: int
    kind: str  # a severity, ERROR or PHRASE
    code: str = ""
    findings: list[str] = field(default_factory=list)
    remedies: dict[str, list[str]] = field(default_factory=dict)  # by front
    faults: list[str] = field(default_factory=list)

    @property
    def templates(self) -> list[str]:
        return [*self.findings, *(text for texts in self.remedies.values() for text in texts)]

    @property
    def translated(self) -> list[str]:
        """A warning stands in the report and on the page. An error stands only on the page."""
        if self.file.startswith(_ENGLISH_ONLY) and self.kind == ERROR:
            return []
        study = self.remedies.get("study", [])
        texts = [*self.findings, *self.remedies.get("page", study), *(() if self.kind == ERROR else study)]
        return [text for text in texts if text != _SUGGESTED]


@cache
def modules() -> dict[str, ast.Module]:
    return {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in sorted(PACKAGE.rglob("*.py"))
    }


@cache
def sites() -> list[Site]:
    return [
        _site(file, node, kind)
        for file, tree in modules().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and (kind := _kind(node)) and not _passes_on(file, node)
    ]


def faults() -> Iterator[str]:
    kinds: dict[str, Site] = {}
    for site in sites():
        if site.code and (first := kinds.setdefault(site.code, site)).kind != site.kind:
            yield f"{site.file}:{site.line}: {site.code} is a {first.kind} in {first.file}"
        yield from (f"{site.file}:{site.line}: {fault}" for fault in site.faults)
    for file, tree in modules().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "InputError" and file != "errors.py":
                yield f"{file}:{node.lineno}: make the error with refusal(), which gives it a code"
        if not file.startswith(_ENGLISH_ONLY):
            for node in dict.fromkeys(_untranslatable(tree)):
                yield f"{file}:{node.lineno}: {ast.unparse(node)[:50]} cannot be translated: make it a phrase"
    for path in sorted(PACKAGE.glob("app/static/*.js")):
        source = path.read_text(encoding="utf-8")
        for call in _BUILT_IN_A_SCRIPT.finditer(source):
            line = source.count("\n", 0, call.start()) + 1
            yield f"app/static/{path.name}:{line}: give _() one plain literal, and what varies as a value"


def _untranslatable(tree: ast.Module) -> Iterator[ast.expr]:
    """Bare English among the values or in the place of a message, given there or by a name of that function."""
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        nodes = list(ast.walk(function))
        named: dict[str, list[ast.expr]] = {}
        for node in nodes:
            if isinstance(node, ast.Assign):
                for target, value in _assigned(node.targets[0], node.value):
                    named.setdefault(target, []).append(value)
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            for given in _passed_into_a_message(call):
                for value in named.get(given.id, []) if isinstance(given, ast.Name) else [given]:
                    yield from _bare_english(value)


def _assigned(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    if isinstance(target, ast.Name):
        yield target.id, value
    elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=False):
            yield from _assigned(*pair)


def _passed_into_a_message(call: ast.Call) -> list[ast.expr]:
    if _kind(call):
        return [one.value for one in call.keywords if one.arg not in ("page", "python", "file", "setting")]
    is_moved = isinstance(call.func, ast.Attribute) and call.func.attr == "at" and len(call.args) == 2
    return call.args[1:] if is_moved else []


def _bare_english(node: ast.expr) -> Iterator[ast.expr]:
    """A word beside a space is English, unless it is set to something as a key is. Other calls are not followed."""
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(value=str(text)) if "=" not in text and _WORDS.search(text):
            yield node
        case ast.JoinedStr(values=parts) if "=" in ast.unparse(node):
            return
        case ast.FormattedValue(value=ast.Attribute(attr="cause" | "remedy" | "meaning")):
            yield node
        case ast.JoinedStr(values=parts) | ast.BoolOp(values=parts) | ast.List(elts=parts):
            pass
        case ast.IfExp(body=one, orelse=other) | ast.BinOp(left=one, right=other):
            parts = [one, other]
        case ast.GeneratorExp(elt=one) | ast.ListComp(elt=one):
            parts = [one]
        case ast.Call(func=ast.Attribute(value=ast.Constant() as by, attr="join"), args=args):
            parts = [by, *args]
    for part in parts:
        yield from _bare_english(part)


def _kind(call: ast.Call) -> str | None:
    match call.func:
        case ast.Attribute(value=ast.Name(id="Message"), attr=severity) if severity in SEVERITIES:
            return severity
        case ast.Name(id="refusal"):
            return ERROR
        case ast.Name(id="phrase" | "_"):
            return PHRASE
    return None


def _passes_on(file: str, call: ast.Call) -> bool:
    """The functions that make phrases hand their own arguments on."""
    is_maker = file in ("messages.py", "errors.py", "report/language.py")
    return is_maker and not isinstance(call.args[0], ast.Constant)


def _site(file: str, call: ast.Call, kind: str) -> Site:
    site, texts = Site(file, call.lineno, kind), list(call.args)
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if kind != PHRASE:
        site.code = str(getattr(texts.pop(0), "value", ""))
        if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)+", site.code):
            site.faults.append("the code must be a literal of two or more words, such as 'sensor-stuck'")
        given = {"study": texts[1] if texts[1:] else None} | {k: keywords.get(k) for k in ("page", "python")}
        site.remedies = {front: _literals(node, site) for front, node in given.items() if node}
        if kind != "note" and not any(site.remedies.get("study", ())) and site.code != "own-model":
            site.faults.append("only a note may go without a remedy")
    site.findings = _literals(texts[0], site)
    fields = {
        name for text in site.templates for _, name, _, _ in Formatter().parse(text) if name is not None
    }
    values = keywords.keys() - _NOT_VALUES.get(kind, {"page", "python"})
    if None not in values and fields - values:
        site.faults.append(f"no value for {sorted(fields - values)}")
    for text in site.templates:
        formats = {(name, spec) for _, name, spec, _ in Formatter().parse(text) if name}
        if len(formats) > len({name for name, _ in formats}):
            site.faults.append("a field has two formats: give each a name of its own")
    if any(not name.isidentifier() for name in fields):
        site.faults.append("a field must be a plain name")
    return site


def _literals(node: ast.expr, site: Site) -> list[str]:
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.IfExp(body=one, orelse=other):
            return [*_literals(one, site), *_literals(other, site)]
        case ast.Call(func=ast.Name(id="suggest")):
            return [_SUGGESTED]
        case ast.Name(id=name) if named := _constants(site.file).get(name) or _constants().get(name):
            return [named]
    site.faults.append(f"{ast.unparse(node)[:50]} is not a literal: pass what varies as a value")
    return []


@cache
def _constants(file: str | None = None) -> dict[str, str]:
    """Names given to a phrase at the top of a module; without a file, the public ones of all modules."""
    found = {}
    for node in (node for name, tree in modules().items() if file in (None, name) for node in tree.body):
        match node:
            case ast.Assign(
                targets=[ast.Name(id=name)],
                value=ast.Call(func=ast.Name(id="phrase"), args=[ast.Constant(value=str(text))], keywords=[]),
            ) if file or not name.startswith("_"):
                found[name] = text
    return found


if __name__ == "__main__":
    folders = tuple(path.removeprefix("heliofit/") for path in sys.argv[1:]) or ("",)
    sys.exit("\n".join(fault for fault in faults() if fault.startswith(folders)) or None)
