"""The runs of the page's studies. Each has a folder of its own, so none replaces another."""

import datetime as dt
import hashlib
import io
import json
import re
import subprocess
import sys
import threading
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import heliofit
from heliofit.app.folder import RUNS, Folder
from heliofit.disk import ON_WINDOWS
from heliofit.errors import refusal
from heliofit.report.outputs.files import REPORT
from heliofit.results.store import RESULTS


@lru_cache(maxsize=256)
def _inputs(results: Path, modified_ns: int) -> dict[str, str]:
    return dict(json.loads(results.read_bytes())["provenance"]["inputs"])


@dataclass
class Runs:
    folder: Folder
    state: dict[str, Any] = field(default_factory=dict)  # of the latest run
    _process: subprocess.Popen[str] | None = None

    def _home(self, study: str) -> Path:
        return self.folder.path(self.folder.name(self.folder.study(study).parent / RUNS))

    def of(self, study: str) -> list[dict[str, Any]]:
        """The newest first."""
        form = re.compile(re.escape(Path(study).stem) + r"-run-(\d+)", re.IGNORECASE if ON_WINDOWS else 0)
        done = {
            int(match[1]): path
            for path in self._home(study).glob(f"*/{RESULTS}")
            if (match := form.fullmatch(path.parent.name))
        }
        return [
            {
                "number": number,
                "folder": self.folder.name(path.parent),
                "time": f"{dt.datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M}",
                "is_current": self._is_current(study, path),
                "files": [name for name in (REPORT, "budget.xlsx", RESULTS) if (path.parent / name).exists()],
            }
            for number, path in sorted(done.items(), reverse=True)
        ]

    def _is_current(self, study: str, results: Path) -> bool:
        """Whether the study is as that run read it, and none of its other files is newer."""
        path, ended = self.folder.study(study), results.stat().st_mtime_ns
        try:
            inputs = _inputs(results, ended)
            is_same = hashlib.sha256(path.read_bytes()).hexdigest() in inputs.values()
            return is_same and all(
                (path.parent / name).stat().st_mtime_ns <= ended for name in inputs if name != path.name
            )
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return False

    def start(self, study: str) -> None:
        if self.state.get("running"):
            raise refusal("run-under-way", "a run is under way", "Wait for it, or cancel it.")
        first = max((run["number"] for run in self.of(study)), default=0) + 1
        folders = (self._home(study) / f"{Path(study).stem}-run-{number}" for number in count(first))
        # One that was cut short holds only its checkpoint, from which this run goes on.
        out = next(path for path in folders if not path.is_symlink() and not any(path.glob("[!.]*")))
        # -P keeps an uploaded file from being imported in place of a library.
        command = [
            sys.executable,
            "-P",
            "-m",
            "heliofit.app.job",
            self.folder.root,
            self.folder.study(study),
            out,
        ]
        process = self._process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            # Ctrl+C is for the page alone, whose end then ends the run.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.state = {"running": True, "study": study, "label": "Reading and fitting"}
        threading.Thread(target=self._follow, args=(process, self.state), daemon=True).start()

    def _follow(self, process: subprocess.Popen[str], state: dict[str, Any]) -> None:
        with process:
            for line in process.stdout or ():
                with suppress(ValueError, TypeError):
                    state.update(json.loads(line))
            process.wait()
        if process.returncode and "error" not in state:
            state["error"] = "The run ended unexpectedly. The window in which the page was started shows why."
        state["running"] = False

    def cancel(self) -> None:
        if self._process and self._process.poll() is None:
            self.state["error"] = "Cancelled. The work done so far is kept for the next run."
            self._process.terminate()

    def file(self, name: str) -> Path:
        path = self.folder.path(name)
        if RUNS not in name.split("/")[:-1] or not path.exists():
            raise refusal(
                "run-file-missing", "'{name}' is not a file of a run", "Run the study first.", name=name
            )
        return path

    def zipped(self, name: str) -> bytes:
        run, content = self.file(name), io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(run.rglob("[!.]*")):
                if path.is_file() and not any(part.startswith(".") for part in path.relative_to(run).parts):
                    archive.write(self.folder.path(self.folder.name(path)), path.relative_to(run))
        return content.getvalue()

    def compared(self, first: str, second: str) -> str:
        """The report that sets two runs side by side."""
        runs = self.file(first), self.file(second)
        out = self.folder.path(f"{first}-beside-{runs[1].name}")
        if not (out / REPORT).exists():
            heliofit.compare(*runs, out=out)
        return self.folder.name(out / REPORT)
