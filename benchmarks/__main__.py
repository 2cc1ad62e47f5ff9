"""Writes docs/speed.md. Naming modules, as in `python -m benchmarks dst`, renews only their sections."""

import compileall
import os
import platform
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from validation.pages import DOCS, chosen, wrapped

MODULES = ("waiting", "systems", "dst", "search", "hourly", "options", "mcmc", "scale", "dynamic", "reading")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor()
    )


HEAD = f"""# Speed

`make benchmark` writes this page. Measured on {os.cpu_count()} cores ({_processor()}), with Python
{platform.python_version()}. Kernels are compiled on first use, which takes some seconds once; that is not counted, nor is Python's compiling of the source.
Times vary by a quarter or so from run to run, so each peer is timed in the same run."""


def main(wanted: Sequence[str]) -> None:
    compileall.compile_dir(DOCS.parent / "heliofit", quiet=1)  # as pip does when it installs
    path = DOCS / "speed.md"
    sections = dict(
        part.strip().split(" -->\n", 1) for part in path.read_text("utf-8").split("\n\n<!-- ")[1:]
    )
    for module in chosen(MODULES, wanted):
        print(f"Running: {module}", flush=True)
        sections[module] = wrapped(import_module(f"benchmarks.{module}").section())
    page = "\n\n".join(
        [
            wrapped(HEAD),
            *(f"<!-- {module} -->\n{sections[module]}" for module in MODULES if module in sections),
        ]
    )
    path.write_text(page + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
