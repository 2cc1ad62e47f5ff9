"""One run in a process of its own, so that it can be cancelled. It tells its progress as lines of JSON."""

import json
import os
import sys
import threading
from pathlib import Path

import heliofit
from heliofit.app.folder import error_text
from heliofit.data.inputs import only_within
from heliofit.disk import as_typed
from heliofit.memory import spare_memory
from heliofit.parallel import progress_listener
from heliofit.printable import prepare_streams
from heliofit.report.outputs.painters import painters
from heliofit.shortage import shortage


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


def main(folder: Path, study: Path, out: Path) -> None:
    _end_with_the_page()
    prepare_streams()
    spare_memory()
    progress_listener.set(lambda label, done, total: _tell(label=label, done=done, total=total))
    try:
        with only_within(folder), painters(None):
            heliofit.run(study, out, jobs=None)
    except Exception as error:
        refused = shortage(error) or error
        if not isinstance(refused, heliofit.InputError):
            raise
        _tell(error=error_text(refused).replace(f"{as_typed(folder)}{os.sep}", ""))
        sys.exit(2)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
