"""The scenarios of `make windows`. They run on Linux, and drive the wheel that .ci/windows installed under wine.

    python -m tools.windows WORK [SCENARIO...]

To add one, write a function under @scenario. It gets an empty folder, and fails by raising.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
import traceback
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).parents[1]
DAYS = CHECKOUT / "heliofit" / "cases" / "cstg-300l" / "days.csv"
TESTS = [
    "tests/app/test_files.py",
    "tests/cli/test_long_paths.py",
    "tests/cli/test_streams.py",
    "tests/issuing",
    "tests/study/test_extending.py",
    "tests/results/test_disks.py",
    "tests/results/test_folder.py",
    "tests/test_parallel.py",
    "tests/test_upgrades.py",
]
DST = """model = { kind = "dst", volume_l = 300 }
parameters = { ac = 2.6, uc = 8.2, us = 2.5, cs = 1.1, dl = 0.12, sc = 0.5 }
fit = { starts = 1 }
sensors = { g = { gain = 0.01 } }
predict = { locations = ["athens"], loads_l_day = [300] }
uncertainty = {}
sensitivity = { methods = ["sobol"], base = 16 }
"""
DAILY = """[model]
kind = "cstg"
volume_l = 300

[data]
files = ["días.csv"]

[parameters]
us = 5.07

[sensors]
h = { gain = 0.01 }

[predict]
locations = ["athens"]
loads_l_day = [200]

[uncertainty]
"""
ON_A_RIG = """extends = '..\\rig.toml'
data.files = ["*.csv"]

[report]
laboratory = "Solar Test Laboratory"
customer = 'Peña & "Hijos" #1 *S.L.* <a=b>'
sample = "Thermosiphon"
number = "{number}"
"""
ENDLESS = DAILY + 'methods = ["monte-carlo"]\ntrials = 900_000\nstand_in = false\n'


@dataclass
class Place:
    """A scenario's folder, in which heliofit runs on either system."""

    work: Path
    folder: Path

    @contextmanager
    def python(self, *arguments: str, log: str = "output.txt") -> Iterator["subprocess.Popen[bytes]"]:
        """Windows' Python, which sees the installed wheel and not the checkout. Its output goes to `log`."""
        own = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        own["NUMBA_CACHE_DIR"] = f"Z:{self.work / 'kernels'}"  # which outlives the reinstalling
        command = ["wine", str(self.work / "python" / "python.exe"), *arguments]
        with (self.folder / log).open("wb") as file:
            # Through a pipe, since wine 8 gives Python no usable handle for a file.
            copier = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file)
        process = subprocess.Popen(
            command,
            cwd=self.folder,
            env=own,
            stdin=subprocess.DEVNULL,
            stdout=copier.stdin,
            stderr=copier.stdin,
            start_new_session=True,
        )
        try:
            yield process
        finally:
            process.kill()
            process.wait()
            with suppress(subprocess.TimeoutExpired):  # wine's own services keep the pipe open
                copier.communicate(timeout=1)

    def said(self, log: str = "output.txt") -> str:
        return (self.folder / log).read_text(encoding="utf-8")

    def on_windows(self, *arguments: str) -> str:
        with self.python("-m", "heliofit", *arguments) as process:
            status = process.wait()
        assert status == 0, f"heliofit {arguments[0]} ended with status {status}"
        assert "Traceback" not in self.said()
        return self.said()

    def on_linux(self, *arguments: str) -> None:
        command = [sys.executable, "-m", "heliofit", *arguments]
        subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def compare(self, windows: str, linux: str, tolerance: float) -> str:
        """Every fitted value, solar fraction and budget, with its uncertainty."""
        ours, theirs = (_figures(self.folder / name / "results.json") for name in (windows, linux))
        assert ours.keys() == theirs.keys() and len(ours) > 8
        off = {key: abs(ours[key] - theirs[key]) / (abs(theirs[key]) or 1) for key in ours}
        worst = max(off, key=off.__getitem__)
        assert off[worst] <= tolerance, f"{worst} is {ours[worst]} on Windows and {theirs[worst]} on Linux"
        return f"{len(ours)} figures agree with Linux's to {off[worst]:.0e}"


def _figures(path: Path) -> dict[str, float]:
    stored = json.loads(path.read_bytes())
    records = list(stored["parameters"].items())
    records += [
        (f"{part} {n}", one) for part in ("predictions", "budgets") for n, one in enumerate(stored[part])
    ]
    figures = {
        f"{name} {key}": one[key] for name, one in records for key in ("value", "u", "f_sol") if key in one
    }
    return {key: value for key, value in figures.items() if value is not None and math.isfinite(value)}


@dataclass
class Page:
    address: str
    server: "subprocess.Popen[bytes]"

    def request(self, path: str, body: bytes | None = None, method: str | None = None) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(urllib.request.Request(self.address + path, body, method=method)) as response:
            return bytes(response.read())

    def do(self, action: str, **keywords: Any) -> Any:
        return json.loads(self.request(f"do/{action}", json.dumps(keywords).encode()))

    def run(self, study: str) -> None:
        self.do("run", study=study, revision=self.do("show", study=study)["revision"])

    def reaches(self, condition: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
        while not condition(state := self.do("progress")):
            assert state["running"], state
            time.sleep(0.3)
        return dict(state)


@contextmanager
def served(place: Place) -> Iterator[Page]:
    """The page, with the measured days uploaded as Windows would have written them."""
    with place.python("-m", "heliofit", "app", "studies", "--no-browser") as server:
        while "Ctrl+C" not in place.said():
            assert server.poll() is None, "the page did not start"
            time.sleep(0.1)
        page = Page(
            next(line for line in place.said().split() if line.startswith("http://127.0.0.1:")), server
        )
        page.request("upload?name=d%C3%ADas.csv", DAYS.read_bytes().replace(b"\n", b"\r\n"), "PUT")
        yield page
    assert "Traceback" not in place.said()


def _kept_work(place: Place) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in place.folder.rglob("*.npz")}


def _runs_alive(place: Place) -> int:
    """wine's processes are Linux processes too, and a run's children stay in its folder."""
    alive = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            is_ours = (process / "cwd").resolve() == place.folder
            alive += is_ours and b"python.exe" in (process / "cmdline").read_bytes()
    return alive


SCENARIOS: dict[str, tuple[Callable[[Place], str], int]] = {}


def scenario(seconds: int) -> Callable[[Callable[[Place], str]], None]:
    """After so many seconds it counts as hung. It returns a line on what it found."""
    return lambda function: SCENARIOS.update({function.__name__: (function, seconds)})


@scenario(seconds=300)
def demo(place: Place) -> str:
    said = place.on_windows("demo", "--out", "windows")
    assert "σV" in said and "Würzburg" in said, "the redirected output has lost letters"
    place.on_linux("demo", "--out", "linux")
    return place.compare("windows", "linux", 1e-9)


@scenario(seconds=600)
def dst(place: Place) -> str:
    (place.folder / "truth.toml").write_text(DST)
    place.on_windows("simulate", "truth.toml", "--out", "test")
    place.on_windows("run", "test", "--out", "windows", "--jobs", "2")
    place.on_linux("run", "test", "--out", "linux", "--jobs", "1")
    return place.compare("windows", "linux", 1e-6)  # an iterative fit stops a little elsewhere


@scenario(seconds=240)
def page(place: Place) -> str:
    with served(place) as opened:
        assert b"<script" in opened.request("") and opened.request("static/page.js")
        view = opened.do("start", files=["días.csv"], kind="cstg")
        view = opened.do(
            "write", study=view["study"], revision=view["revision"], text=DAILY.replace("\n", "\r\n")
        )
        opened.do(
            "set", study=view["study"], revision=view["revision"], place=["title"], kind="text", value="σ ñ"
        )
        opened.run(view["study"])
        assert "error" not in (state := opened.reaches(lambda state: not state["running"])), state
        (run,) = opened.do("show", study=view["study"])["runs"]
        assert run["is_current"] and "σ ñ" in opened.request(f"files/{run['folder']}/report.html").decode()
        assert opened.request(f"files/{run['folder']}").startswith(b"PK")
        study = view["study"]
        for key in ("laboratory", "customer", "sample", "number"):
            revision = opened.do("show", study=study)["revision"]
            view = opened.do(
                "set", study=study, revision=revision, place=["report", key], kind="text", value="ñ/1"
            )
        opened.do("issue", study=study, revision=view["revision"])
        pdf = opened.reaches(lambda state: not state["running"])["answer"]["pdf"]
        assert opened.request(f"files/{urllib.parse.quote(pdf)}").startswith(b"%PDF")
        opened.do("verify", study=study)
        assert opened.reaches(lambda state: not state["running"])["answer"]["is_sound"]
    place.on_linux("run", f"studies/{view['study']}", "--out", "linux")
    return place.compare(f"studies/{run['folder']}", "linux", 1e-9)


@scenario(seconds=180)
def cancel(place: Place) -> str:
    with served(place) as opened:
        opened.request("upload?name=long.toml", ENDLESS.encode(), "PUT")
        opened.run("long.toml")
        opened.reaches(lambda state: state["label"] == "Monte Carlo" and state["done"] > 3)
        assert _runs_alive(place) > 1
        opened.do("cancel")
        assert "Cancelled" in opened.reaches(lambda state: not state["running"])["error"]
        while _runs_alive(place) > 1:
            time.sleep(0.2)
        # The progress starts again with each batch, so the kept files tell whether the work is done again.
        kept = _kept_work(place)
        opened.run("long.toml")
        opened.reaches(lambda state: len(_kept_work(place)) > len(kept))
        assert len(kept.items() - _kept_work(place).items()) <= 1  # the last may have been cut short
        os.killpg(opened.server.pid, signal.SIGINT)  # which wine turns into Ctrl+C
        assert opened.server.wait() == 0
        while _runs_alive(place):
            time.sleep(0.2)
    return "a run is cancelled and resumes, and Ctrl+C ends the page with its run"


@scenario(seconds=600)
def issue(place: Place) -> str:
    laboratory, issued = place.folder / "laboratorio ñ", place.folder / "issued"
    (laboratory / "test").mkdir(parents=True)
    (laboratory / "rig.toml").write_text(DAILY, encoding="utf-8-sig", newline="\r\n")
    shutil.copy(DAYS, laboratory / "test" / "DÍAS.CSV")

    def issuing(number: str) -> tuple[str, ...]:
        (laboratory / "test" / "study.toml").write_text(ON_A_RIG.format(number=number), encoding="utf-8")
        return "-m", "heliofit", "issue", "laboratorio ñ\\test", "--out", "issued"

    with (
        place.python(*issuing("Nº 1/24")) as one,
        place.python(*issuing("Nº 1/24"), log="other.txt") as other,
    ):
        assert sorted([one.wait(), other.wait()]) == [0, 2], "of two issuers, one must be refused"
    assert "number-already-issued" in place.said() + place.said("other.txt")
    with place.python(*issuing("2")) as killed:
        while not any(issued.glob(".heliofit-issuing-*")):
            assert killed.poll() is None, "the issue ended before it could be killed"
            time.sleep(0.005)
    assert not any(issued.glob("2.*"))
    place.on_windows(*issuing("2")[2:])
    assert sorted(os.listdir(issued)) == ["2.pdf", "2.zip", "Nº 1-24.pdf", "Nº 1-24.zip", "register"]
    printed = subprocess.run(["pdftotext", "2.pdf", "-"], cwd=issued, check=True, capture_output=True).stdout
    assert 'Peña & "Hijos" #1 *S.L.* <a=b>' in printed.decode()

    shutil.rmtree(laboratory)
    assert "is whole" in place.on_windows("verify", "issued/Nº 1-24.zip")
    place.on_linux("verify", "issued/2.zip")
    return "two issuers and a kill leave whole reports, which verify on Windows and on Linux"


@scenario(seconds=900)
def tests(place: Place) -> str:
    shutil.copytree(CHECKOUT / "tests", place.folder / "tests", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(CHECKOUT / "pyproject.toml", place.folder)
    options = ["-q", "--tb=short", "--basetemp=temporary", "-o", "faulthandler_timeout=120"]
    options += [
        "-k",
        "not cluster and not scheduler",
    ]  # the test with dask's LocalCluster never ends under wine 8
    with place.python("-m", "pytest", *options, *TESTS) as process:
        assert process.wait() == 0, "tests failed"
    return place.said().strip().splitlines()[-1]


def _hung(*_: object) -> None:
    raise TimeoutError("it hangs")


def main(work: Path, names: list[str]) -> int:
    if unknown := set(names) - set(SCENARIOS):
        sys.exit(f"There is no scenario {', '.join(sorted(unknown))}. Use some of: {' '.join(SCENARIOS)}.")
    signal.signal(signal.SIGALRM, _hung)
    failed = []
    for name in names or SCENARIOS:
        (function, seconds), place = SCENARIOS[name], Place(work, work / "scenarios" / name)
        shutil.rmtree(place.folder, ignore_errors=True)
        place.folder.mkdir(parents=True)
        start = time.monotonic()
        signal.alarm(seconds)
        try:
            print(f"{name}: {function(place)} ({time.monotonic() - start:.0f} s)", flush=True)
        except Exception as error:
            failed.append(name)
            traceback.print_exc(limit=3)
            with suppress(OSError):
                print((place.folder / "output.txt").read_text(errors="replace")[-8000:])
            print(
                f"{name}: FAILED after {time.monotonic() - start:.0f} s, in {place.folder}: {error}",
                flush=True,
            )
            subprocess.run(["wineserver", "--kill"], check=False)
        finally:
            signal.alarm(0)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
