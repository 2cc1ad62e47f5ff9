"""Long work, one piece at a time, in a process that can be cancelled."""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from heliofit.app.folder import Folder
from heliofit.errors import refusal
from heliofit.report.language import Translation, _


@dataclass
class Jobs:
    folder: Folder
    state: dict[str, Any] = field(default_factory=dict)  # of the latest
    _process: subprocess.Popen[str] | None = None

    def require_idle(self) -> None:
        if self.state.get("running"):
            raise refusal("run-under-way", "a run is under way", "Wait for it, or cancel it.")

    def is_issuing(self, study: str) -> bool:
        return bool(self.state.get("running")) and (self.state["task"], self.state["study"]) == (
            "issue",
            study,
        )

    def start(self, task: str, about: str | None, label: str, **arguments: Any) -> dict[str, Any]:
        """`task` names a function of job.py, and `about` the study whose page shows the progress."""
        self.require_idle()
        order = {
            "task": task,
            "root": self.folder.root,
            "language": Translation().name,
            "arguments": arguments,
        }
        process = self._process = subprocess.Popen(
            # -P keeps an uploaded file from being imported in place of a library.
            [sys.executable, "-P", "-m", "heliofit.app.job", json.dumps(order, default=str)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            # Ctrl+C is for the page alone, whose end then ends the run.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.state = {"running": True, "task": task, "study": about, "label": label}
        crashed = _("The run ended unexpectedly. The window in which the page was started shows why.")
        threading.Thread(target=self._follow, args=(process, self.state, crashed), daemon=True).start()
        return dict(self.state)

    def _follow(self, process: subprocess.Popen[str], state: dict[str, Any], crashed: str) -> None:
        with process:
            for line in process.stdout or ():
                with suppress(ValueError, TypeError):
                    state.update(json.loads(line))
            process.wait()
        if process.returncode and "error" not in state:
            state["error"] = crashed
        state["running"] = False

    def cancel(self) -> None:
        if self._process and self._process.poll() is None:
            is_kept = self.state["task"] in ("run", "coverage")
            kept = _("Cancelled. The work done so far is kept for the next run.")
            self.state["error"] = kept if is_kept else _("Cancelled.")
            self._process.terminate()
