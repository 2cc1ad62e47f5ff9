"""The command that adds an extra to this very installation.

heliofit is not on PyPI, so its bare name would fetch nothing, or a stranger's package.
"""

import json
import os
import re
import shutil
import sys
import tomllib
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path


def command_to_add(extra: str) -> str:
    """It names the extra's libraries where it can: that needs no source, and leaves heliofit as it is."""
    home, libraries = Path(sys.prefix), " ".join(f'"{library}"' for library in _libraries(extra))
    libraries = libraries or f'".[{extra}]"'  # run from a checkout, without being installed
    if (home / "pipx_metadata.json").exists():
        return f"pipx inject {'--include-apps ' if extra == 'cluster' else ''}{home.name} {libraries}"
    with suppress(OSError, ValueError, LookupError, TypeError):
        return _as_uv_tool(home / "uv-receipt.toml", extra)
    if find_spec("pip") is None:  # as in the environments that uv makes
        return f'uv pip install --python "{sys.executable}" {libraries}'
    return f"{_python()} -m pip install {libraries}"


def _libraries(extra: str) -> list[str]:
    with suppress(metadata.PackageNotFoundError):
        lines = metadata.requires("heliofit") or []
        return [line.partition(";")[0].strip() for line in lines if re.search(f"extra == .{extra}.", line)]
    return []


def _as_uv_tool(receipt: Path, extra: str) -> str:
    """uv makes a tool's environment anew from the command, which must therefore repeat what was asked for."""
    (own,) = tomllib.loads(receipt.read_text(encoding="utf-8"))["tool"]["requirements"]
    extras = ",".join(sorted({*own.get("extras", ()), extra}))
    if "git" in own or "url" in own:
        origin = json.loads(metadata.distribution("heliofit").read_text("direct_url.json") or "")
        source = f"git+{origin['url']}@{origin['vcs_info']['commit_id']}" if "git" in own else origin["url"]
    else:
        source = (
            Path(own.get("editable") or own.get("directory") or own["path"]).resolve(strict=True).as_uri()
        )
    return f'uv tool install {"--editable " if "editable" in own else ""}"heliofit[{extras}] @ {source}"'


def _python() -> str:
    """The `pip` or `python` that the terminal finds may be another environment's."""
    found = shutil.which("python")
    if found and os.path.normcase(found) == os.path.normcase(sys.executable):
        return "python"
    return f'"{sys.executable}"' if " " in sys.executable else sys.executable
