"""The customer's report of each kind of study, before veraPDF."""

import shutil
import subprocess
import tempfile
import tomllib
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import tomli_w
from PIL import Image

import heliofit
from heliofit.cases import case_files
from heliofit.report.outputs.customer import customer_pdf
from heliofit.results.folder import write_files
from validation.common import table, verdict
from validation.pages import DOCS

_COLLECTOR = {
    "model": {"kind": "qdt", "area_m2": 2},
    "parameters": {"eta0b": 0.78, "b0": 0.14, "kd": 0.92, "a1": 3.6, "a2": 0.014, "a5": 8000},
}
_HEATER = {
    "model": {"kind": "dst", "area_m2": 4.46, "volume_l": 300},
    "parameters": {"ac": 2.6, "uc": 8.2, "us": 2.5, "cs": 1.1, "dl": 0.12, "sc": 0.5},
    "fit": {"starts": 1},
}
_BUDGET = {"sensors": {"g": {"gain": 0.015, "certificate": "C-4711"}}, "uncertainty": {}}
_REPORT = {
    "laboratory": "Solar Test Laboratory",
    "logo": "logo.png",
    "customer": "#1 *Núñez* <a> = \"b\" 'c' Ω ☀",
    "number": "2024-018",
    "amends": "2024-017",
    "amendment_reason": "The area was mistyped.",
}


def _written(path: Path, tables: dict) -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return path


def _studies(folder: Path) -> dict[str, tuple[Path, dict]]:
    """Each with the tables to lay over it."""

    def simulated(name: str, truth: dict) -> Path:
        return heliofit.simulate(_written(folder / name / "truth.toml", truth), folder / name / "test")

    write_files(folder / "cstg", case_files("cstg-300l"))
    qdt = simulated("qdt", _COLLECTOR)
    return {
        "QDT": (qdt, _BUDGET),
        "SST": (simulated("sst", _COLLECTOR | {"simulate": {"test": "steady-log", "step_s": 5}}), _BUDGET),
        "DST": (simulated("dst", _HEATER), _BUDGET | {"predict": {}}),
        "CSTG": (folder / "cstg" / "study.toml", {}),
        "check": (qdt, {"parameters": _COLLECTOR["parameters"], "check": {}}),
        "data sheet": (_written(folder / "sheet" / "study.toml", _COLLECTOR), {"predict": {}}),
    }


def _checked(path: Path) -> tuple[bool, int]:
    """Whether it conforms, and the rules that it fails."""
    run = subprocess.run([shutil.which("verapdf"), "--flavour", "2b", path], capture_output=True)
    report = ElementTree.fromstring(run.stdout).find(".//validationReport")
    return report.get("isCompliant") == "true", int(report.find("details").get("failedRules"))


def section() -> str:
    if not shutil.which("verapdf"):
        print("verapdf is not on the PATH, so its page stays as it is.")
        return (DOCS / "validation" / "pdf.md").read_text("utf-8").rstrip()
    rows = []
    with tempfile.TemporaryDirectory() as name:
        pdf = Path(name, "report.pdf")
        for kind, (study, tables) in _studies(Path(name)).items():
            Image.new("RGBA", (90, 30), (0, 90, 140, 120)).save(study.with_name("logo.png"))
            tables = tomllib.loads(study.read_text("utf-8")) | tables | {"report": _REPORT}
            results = heliofit.run(_written(study.with_name("reported.toml"), tables))
            for language, draft in (("en", False), ("es", True)):
                results.provenance.study["report"]["language"] = language
                pdf.write_bytes(customer_pdf(results, draft))
                conforms, failed = _checked(pdf)
                form = "Spanish, draft" if draft else "English"
                rows.append([kind, form, f"{pdf.stat().st_size / 1000:.0f}", failed, verdict(conforms)])
    checker = subprocess.run([shutil.which("verapdf"), "--version"], capture_output=True, text=True).stdout
    return f"""# The customer's report as PDF/A

Each report below was set by typst {version("typst")}, and checked by {checker.splitlines()[0]} against its profile for PDF/A-2b. Each is an
amendment, with a transparent logo, and with accents and signs in the customer's name. The target is that no rule fails.

{table(["study", "report", "size, kB", "rules failed", "target"], rows)}

Only these files were checked: heliofit does not check each report that it writes. A report that needs one of the computer's own fonts
is not among them. To repeat the check, put `verapdf` on the PATH (conda-forge has it), and run `python -m validation pdf`."""
