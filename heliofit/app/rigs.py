"""The saved rigs. None is ever changed: saving under the same name makes a new version."""

import datetime as dt
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliofit.app.carrying import carried
from heliofit.app.editing import as_text, parsed
from heliofit.app.folder import RIGS, Folder, as_file_name
from heliofit.app.library import RIG
from heliofit.app.loggers import shapes_of
from heliofit.app.standing import standing
from heliofit.data.inputs import read_bytes
from heliofit.disk import write_new
from heliofit.errors import InputError, refusal
from heliofit.study.extending import merged

_ABOUT = "about.json"
_HEAD = "# A rig, which tests extend. To change it, save a new version: issued reports rest on this one.\n\n"


@dataclass(frozen=True)
class Rigs:
    folder: Folder

    def about(self, rig: str) -> dict[str, Any]:
        """A rig that was written by hand has its folder's name."""
        path = self.folder.study(rig)
        about = {"name": path.parent.name if path.name == RIG else path.stem, "version": 1, "saved": ""}
        with suppress(InputError, ValueError, LookupError, TypeError):
            stored = json.loads(read_bytes(path.with_name(_ABOUT)))
            about = {"name": str(stored["name"]), "version": int(stored["version"]), "saved": stored["saved"]}
            about["loggers"] = list(stored["loggers"])
        return {"rig": rig, "loggers": []} | about

    def newest(self) -> list[dict[str, Any]]:
        found = []
        for path in self.folder.root.glob(f"{RIGS}/[!.]*/{RIG}"):
            with suppress(InputError):
                found.append(self.about(self.folder.name(path)))
        by_name = {rig["name"].casefold(): rig for rig in sorted(found, key=lambda rig: rig["version"])}
        return [by_name[name] for name in sorted(by_name)]

    def save(self, study: str, name: str) -> dict[str, Any]:
        if not (name := " ".join(name.split())):
            raise refusal("rig-name-missing", "the rig has no name", "Give it one, such as: Outdoor stand.")
        path = self.folder.study(study)
        tables = merged(parsed(self.folder.text(study)), path)
        earlier = [rig["version"] for rig in self.newest() if rig["name"].casefold() == name.casefold()]
        version = max(earlier, default=0) + 1
        about = {"name": name, "version": version, "saved": f"{dt.date.today()}"}

        def fill(place: Path) -> None:
            write_new(
                place / _ABOUT, json.dumps(about | {"loggers": shapes_of(tables, path.parent)}).encode()
            )
            (place / RIG).touch()  # so that no copied file takes its name
            text = _HEAD + as_text(carried(standing(tables), path.parent, place))
            (place / RIG).unlink()
            write_new(place / RIG, text.encode())

        def name_for(attempt: int) -> str:
            number = version + attempt - 1
            return f"{RIGS}/{as_file_name(name)}" + (f"-v{number}" if number > 1 else "")

        return self.about(f"{self.folder.create(name_for, fill)}/{RIG}")
