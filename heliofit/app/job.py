"""One piece of long work in a process of its own. It tells its progress and its answer as lines of JSON."""

import json
import os
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import heliofit
from heliofit.app.blocks import Blocks
from heliofit.app.editing import changed, parsed, table_at, value_at
from heliofit.app.folder import Folder, digest, error_text
from heliofit.app.form_context import symbols_for
from heliofit.app.runs import BASIS, basis
from heliofit.app.standing import LETTERHEAD
from heliofit.data.inputs import only_within
from heliofit.data.text import read_text
from heliofit.data.toml import read_toml
from heliofit.disk import as_typed, write_new
from heliofit.issuing.verdict import document
from heliofit.memory import spare_memory
from heliofit.messages import LANGUAGES
from heliofit.models.kinds import built_in_type
from heliofit.parallel import progress_listener
from heliofit.printable import prepare_streams
from heliofit.report.language import Translation, in_language, worded
from heliofit.report.names import Symbols
from heliofit.report.outputs.painters import painters
from heliofit.shortage import shortage
from heliofit.study.extending import merged

Answer = dict[str, Any]


def _tell(**state: object) -> None:
    try:
        print("\n" + json.dumps(state), flush=True)
    except OSError:  # the page has ended
        os._exit(1)


def _end_with_the_page() -> None:
    """Standard input is a pipe from the page, and closes however that ends.

    On Windows, a library such as scipy's hangs as it loads while a thread waits on standard input itself (numpy
    issue 24290). So a duplicate is watched, and the null device takes its place.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run(folder: Folder, study: str, out: str) -> Answer:
    path, before, rests_on = Path(study), digest(Path(study)), ""
    with suppress(heliofit.InputError, TypeError):  # the run says what is wrong
        rests_on = basis(read_text(path), path)
    with painters(None):
        results = heliofit.run(path, out, jobs=None)
    if before in results.provenance.inputs.values():
        (Path(out) / BASIS).write_text(rests_on, encoding="utf-8")
    return {}


def issue(folder: Folder, study: str, out: str) -> Answer:
    return {"pdf": folder.name(heliofit.issue(study, out, jobs=None).pdf)}


def verify(folder: Folder, archive: str) -> Answer:
    found = heliofit.verify(archive, jobs=None)
    verdicts = {}
    for language in LANGUAGES:  # the page may be switched while it shows them
        with in_language(language):
            verdicts[language] = Blocks(document(found, "page")).shown
    return {"is_sound": bool(found.whole and found.reproduced), "verdicts": verdicts}


def compare(folder: Folder, paths: list[str], out: str, same_rig: bool) -> Answer:
    heliofit.compare(*paths, out=out, same_rig=same_rig)
    return _comparison(folder, out)


def factor(folder: Folder, paths: list[str], out: str) -> Answer:
    heliofit.factor(*paths, out=out)
    return _comparison(folder, out)


def _comparison(folder: Folder, out: str) -> Answer:
    if (language := Translation().name) != "en":  # it has no study to name a language
        heliofit.redraw(out, language=language)
    return {"record": folder.name(Path(out))}


def coverage(folder: Folder, study: str, out: str) -> Answer:
    heliofit.coverage(study, out, jobs=None)
    return {"record": folder.name(Path(out))}


def simulate(folder: Folder, study: str, taken: list[str]) -> Answer:
    def fill(out: Path) -> None:
        """It is another test, and no report of the customer's sample."""
        path = heliofit.simulate(study, out)
        text = read_text(path)
        for key in table_at(parsed(text), ["report"]).keys() - LETTERHEAD:
            text = changed(text, ["report", key], None)
        path.unlink()
        write_new(path, text.encode())

    made = folder.create(lambda n: f"virtual-{n:03}", fill, taken)
    return {"study": f"{made}/study.toml"}


_TASKS: tuple[Callable[..., Answer], ...] = (run, issue, verify, compare, factor, coverage, simulate)


def _progress(label: str, done: int, total: int) -> None:
    _tell(label=worded(label), done=done, total=total)


def _symbols(study: str | None) -> Symbols | None:
    if study:
        with suppress(heliofit.InputError, OSError, MemoryError):
            kind = value_at(merged(read_toml(Path(study)), Path(study)), ["model", "kind"])
            return symbols_for(built_in_type(kind))
    return None


def main(task: str, root: str, language: str, arguments: dict[str, Any]) -> None:
    _end_with_the_page()
    prepare_streams()
    spare_memory()
    progress_listener.set(_progress)
    work = next(one for one in _TASKS if one.__name__ == task)
    # An archive is unpacked into a folder of its own, to which verifying keeps by itself.
    with in_language(language), nullcontext() if work is verify else only_within(Path(root)):
        try:
            _tell(answer=work(Folder(Path(root)), **arguments))
        except Exception as error:
            refused = shortage(error) or error
            if not isinstance(refused, heliofit.InputError):
                raise
            text = error_text(refused, symbols=_symbols(arguments.get("study")))
            _tell(error=text.replace(f"{as_typed(root)}{os.sep}", ""), code=refused.code)
            sys.exit(2)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
