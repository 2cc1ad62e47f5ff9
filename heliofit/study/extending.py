"""`extends`: a study laid over a rig's file, which may itself extend another."""

import glob
import os
import posixpath
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from heliofit.data.inputs import on_disk, real, same_file
from heliofit.data.patterns import is_pattern
from heliofit.data.toml import read_toml
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import phrase, verbatim
from heliofit.study.leftovers import Leftover, leftovers
from heliofit.study.paths import is_absolute, moved, paths_in

# These hold for one report.
NOT_INHERITED = ("doubt_reasons", "amends", "amendment_reason", "issued")
_relocation: ContextVar[Callable[[str], str] | None] = ContextVar("relocation", default=None)


@dataclass(frozen=True)
class Layer:
    """One file's own tables, with each path as seen from the study."""

    file: Path
    tables: dict[str, Any]


@contextmanager
def relocating(change: Callable[[str], str]) -> Iterator[None]:
    """Within this context, each path of a study is changed so, as for a study that an archive holds."""
    token = _relocation.set(change)
    try:
        yield
    finally:
        _relocation.reset(token)


def layers(tables: Mapping[str, Any], path: Path) -> list[Layer]:
    """The study at `path` comes first, and then what it extends."""
    relocate = _relocation.get() or str
    found, base = [Layer(path, moved(tables, relocate, path.parent))], ""
    while "extends" in tables:
        named = _seen_from_study(path.parent, base, _file_name(tables["extends"], found[-1].file))
        file, base = path.parent / relocate(named), posixpath.dirname(named)
        _require_new_file(file, found)
        tables = read_toml(file)
        seen = moved(tables, partial(_seen_from_study, path.parent, base), file.parent)
        _require_no_link(file, tables)
        found.append(Layer(file, _inheritable(moved(seen, relocate, path.parent))))
    return found


def merged(tables: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """The tables of the study at `path`, over all that it extends. They need no `extends` any more."""
    return stacked(layers(tables, path))


def stacked(found: Sequence[Layer]) -> dict[str, Any]:
    whole: dict[str, Any] = {}
    for layer in reversed(found):
        own = {key: value for key, value in layer.tables.items() if key not in ("extends", "without")}
        whole = laid_over(_inherited(whole, layer), own)
    return whole


def inherited_leftovers(found: Sequence[Layer]) -> list[Leftover]:
    """Those that no file above has settled."""
    left: list[Leftover] = []
    for number in reversed(range(len(found))):
        layer = found[number]
        base = _inherited(stacked(found[number + 1 :]), layer)
        left = [one for one in left if _is_left(one, base, layer)] + list(leftovers(base, layer.tables))
    return left


def _is_left(one: Leftover, base: Mapping[str, Any], layer: Layer) -> bool:
    places = [(*one.place, key) for key in one.keys]
    return any(_holds(base, place) and not _holds(layer.tables, place) for place in places)


def _inherited(base: dict[str, Any], layer: Layer) -> dict[str, Any]:
    """What the layer takes of the tables below it."""
    without, known = layer.tables.get("without", []), list(_dotted(base))
    if not isinstance(without, list):
        raise refusal(
            "not-a-list",
            "{given!r} is not a list",
            "Put it in square brackets.",
            file=layer.file,
            place="without",
            given=without,
        )
    for name in without:
        if name not in known:
            raise refusal(
                "without-key-unknown",
                "{name!r} is not among the keys that are inherited",
                suggest(str(name), known) if known else "Remove it, or name a file with extends.",
                file=layer.file,
                place="without",
                name=name,
            )
    base = _leaving_out(base, without)
    # Given parameters, as of a virtual test, need no readings, and so none of a rig's columns.
    if (
        "parameters" in layer.tables
        and not {"data", "check"} & {*layer.tables}
        and not _holds(base, ["data", "files"])
    ):
        return _leaving_out(base, {"data"})
    return base


def _dotted(tables: Mapping[str, Any]) -> Iterator[str]:
    for key, value in tables.items():
        yield key
        yield from (f"{key}.{inner}" for inner in _dotted(value)) if isinstance(value, dict) else ()


def _leaving_out(tables: Mapping[str, Any], names: Collection[str], above: str = "") -> dict[str, Any]:
    return {
        key: _leaving_out(value, names, f"{above}{key}.") if isinstance(value, dict) else value
        for key, value in tables.items()
        if above + key not in names
    }


def laid_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Anything else is replaced."""
    whole = {**base, **changes}
    for key in base.keys() & changes.keys():
        below, above = base[key], changes[key]
        if isinstance(below, dict) and isinstance(above, dict):
            whole[key] = laid_over(below, above)
        elif key == "joined" and isinstance(below, list) and isinstance(above, list):
            whole[key] = [*map(_logger, below, above), *above[len(below) :]]
    return whole


def _logger(below: Any, above: Any) -> Any:
    """One that says nothing of its columns is the rig's logger, with this test's files."""
    if isinstance(below, dict) and isinstance(above, dict) and "columns" not in above:
        return laid_over(below, above)
    return above


@contextmanager
def blaming_layers(found: Sequence[Layer]) -> Iterator[None]:
    """An error in a setting names the file that holds the setting."""
    try:
        yield
    except InputError as error:
        if error.file not in (None, found[0].file):
            raise
        keys = [key for key in (error.setting or error.place or "").strip("[]").split(".") if key]
        if error.code == "key-unknown":
            keys.append(error.values["key"])
        holders = [layer for layer in found if _holds(layer.tables, keys)] or [found[0]]
        error = error.at(holders[0].file, error.place)
        if (
            len(keys) > 1
            and len(holders) > 1
            and all(_holds(one.tables, keys, as_table=True) for one in holders[:2])
        ):
            error = error.advising(
                phrase(
                    'This table also has the keys that {file} gives it. To inherit none, add without = ["{table}"].',
                    file=verbatim(holders[1].file.name),
                    table=verbatim(".".join(keys)),
                )
            )
        raise error from None


def _holds(value: Any, keys: Sequence[str], as_table: bool = False) -> bool:
    for key in keys:
        value = (
            {str(number): entry for number, entry in enumerate(value)} if isinstance(value, list) else value
        )
        if not isinstance(value, dict):
            break  # a short form stands for the table
        if key not in value:
            return False
        value = value[key]
    return isinstance(value, dict) or not as_table


def _inheritable(tables: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(report := tables.get("report"), dict):
        return tables
    return tables | {"report": {key: value for key, value in report.items() if key not in NOT_INHERITED}}


def _file_name(given: Any, holder: Path) -> str:
    if not isinstance(given, str) or not given.strip():
        raise refusal(
            "not-a-file-name",
            "{given!r} is not a file name",
            'Name one file, as in extends = "../rig.toml". That file may extend another.',
            file=holder,
            place="extends",
            given=given,
        )
    return given


def _seen_from_study(folder: Path, base: str, text: str) -> str:
    """`text` is a path in a file that lies in `base`, as seen from the study's `folder`."""
    text = text.replace(os.sep, "/")
    if not base or is_absolute(text):
        return text
    whole = posixpath.join(base, text)
    if is_pattern(base) and is_pattern(text):
        return posixpath.join(glob.escape(base), text)
    short = posixpath.normpath(whole)
    # Behind a link, ".." leads elsewhere than it seems to.
    return short if _relocation.get() or real(folder / short) == real(folder / whole) else whole


def _require_no_link(file: Path, tables: Mapping[str, Any]) -> None:
    """Its paths could be meant from the link's folder, or from that of the file behind it."""
    if real(file).parent != real(file.parent) and not all(
        map(is_absolute, paths_in(tables, real(file).parent))
    ):
        raise refusal(
            "extends-file-is-link",
            "this is a link to {target}, so it is unclear where the files that it names lie",
            "Extend that file itself, or link its whole folder.",
            file=file,
            target=real(file),
        )


def _require_new_file(file: Path, found: Sequence[Layer]) -> None:
    if not os.path.isfile(on_disk(file)):
        raise refusal(
            "extends-file-missing",
            "there is no file {name}",
            "Its path is relative to the file that names it, and is written with /.",
            page="Put the rig's file back, or correct its path in the study's text.",
            file=found[-1].file,
            place="extends",
            name=file,
        )
    if any(same_file(file, layer.file) for layer in found):
        raise refusal(
            "extends-in-a-circle",
            "these files extend each other in a circle: {circle}",
            "Remove extends from the one that is the rig.",
            file=found[-1].file,
            place="extends",
            circle=" → ".join(str(one) for one in (*(layer.file for layer in found), file)),
        )
