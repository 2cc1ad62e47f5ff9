"""The runs of the page's studies. Each has a folder of its own, so none replaces another."""

import datetime as dt
import hashlib
import io
import json
import re
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from heliofit.app.columns import logger_places
from heliofit.app.editing import parsed, table_at, value_at
from heliofit.app.folder import COMPARISONS, ISSUED, RUNS, Folder, digest, stamp
from heliofit.data.patterns import matching
from heliofit.disk import ON_WINDOWS
from heliofit.errors import InputError, refusal
from heliofit.report.outputs.files import REPORT
from heliofit.results.store import RESULTS
from heliofit.study.extending import merged

BASIS = ".basis"  # in a run's folder
_SENSORS = (("sensors",), ("check", "sensors"))


def basis(text: str, path: Path) -> str:
    """A hash of all that the figures rest on: the settings, and which files they name. A report's details are not."""
    tables = merged(parsed(text), path)
    logs = [table_at(tables, place) for place in (*logger_places(tables), ["check"])]
    files = [file.name for log in logs for file in matching(path.parent, log.get("files", ()))]
    settings = {key: value for key, value in tables.items() if key not in ("title", "report")}
    if re.search("'(expires|calibrated|file)'", repr([table_at(tables, place) for place in _SENSORS])):
        settings["tested"] = value_at(tables, ["report", "tested"])  # the certificates are held against it
    return hashlib.sha256(json.dumps([settings, files], sort_keys=True, default=str).encode()).hexdigest()


@lru_cache(maxsize=256)
def _inputs(results: Path, _: object) -> dict[str, str]:
    """Without the logo."""
    provenance = json.loads(results.read_bytes())["provenance"]
    logo = value_at(provenance, ["study", "report", "logo"])
    return {name: sha256 for name, sha256 in provenance["inputs"].items() if name != logo}


@dataclass(frozen=True)
class Runs:
    folder: Folder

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

    def current(self, study: str) -> str:
        """The folder of the latest run whose figures still hold."""
        for run in self.of(study):
            if run["is_current"]:
                return str(run["folder"])
        raise refusal(
            "run-not-current",
            "the test {study} has not been run as it now stands",
            "Run it first.",
            study=study,
        )

    def _is_current(self, study: str, results: Path) -> bool:
        path, noted = self.folder.study(study), results.with_name(BASIS)
        try:
            inputs = dict(_inputs(results, stamp(results)))
            if (
                noted.exists()
            ):  # else it is of an earlier release, and the study must be the same to the letter
                if noted.read_text(encoding="utf-8") != basis(self.folder.text(study), path):
                    return False
                del inputs[path.name]
            return all(digest(path.parent / name) == sha256 for name, sha256 in inputs.items())
        except (OSError, InputError, ValueError, LookupError, TypeError, AttributeError):
            return False

    def next_folder(self, study: str, job: str = "run") -> Path:
        first = max((run["number"] for run in self.of(study) if job == "run"), default=0) + 1
        folders = (self._home(study) / f"{Path(study).stem}-{job}-{number}" for number in count(first))
        # One that was cut short holds only its checkpoint, from which this run goes on.
        return next(path for path in folders if not path.is_symlink() and not any(path.glob("[!.]*")))

    def file(self, name: str) -> Path:
        """Only what heliofit wrote is handed out."""
        path, folders = self.folder.path(name), name.split("/")[:-1]
        is_ours = RUNS in folders or folders[:1] in ([ISSUED], [COMPARISONS])
        if not is_ours or not path.exists():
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
