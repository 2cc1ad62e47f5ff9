"""Writes docs/speed.md. Naming modules, as in `python -m benchmarks dst`, renews only their sections."""

import os
import platform
import sys
from pathlib import Path

from validation.pages import write_page

MODULES = ("waiting", "dst", "hourly", "mcmc", "scale", "dynamic", "reading")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor()
    )


HEAD = f"""# Speed

`make benchmark` writes this page. Measured on {os.cpu_count()} cores of an {_processor()} processor, with Python
{platform.python_version()}. Kernels are compiled on first use, which takes some seconds once; that is not counted.
Times vary by a quarter or so from run to run, so each peer is timed in the same run."""

if __name__ == "__main__":
    sys.exit(write_page("speed.md", HEAD, "benchmarks", MODULES, sys.argv[1:]))
