"""One run in a process of its own, so that it can be cancelled. It tells its progress as lines of JSON."""

import json
import os
import sys
import threading
from pathlib import Path

import heliofit
from heliofit.app.folder import error_text
from heliofit.data.inputs import only_within
from heliofit.parallel import progress_listener
from heliofit.report.outputs.painters import painters


def _tell(**state: object) -> None:
    print("\n" + json.dumps(state), flush=True)


def _end_with_the_page() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the page's end of the pipe closes
    os._exit(1)


def main(folder: Path, study: Path, out: Path) -> None:
    threading.Thread(target=_end_with_the_page, daemon=True).start()
    progress_listener.set(lambda label, done, total: _tell(label=label, done=done, total=total))
    try:
        with only_within(folder), painters(None):
            heliofit.run(study, out, jobs=None)
    except heliofit.InputError as error:
        _tell(error=error_text(error).replace(f"{folder}{os.sep}", ""))
        sys.exit(2)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
