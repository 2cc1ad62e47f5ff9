"""Ready studies. Each is a folder with a study file, whose first line says what it is."""

from importlib.util import find_spec
from pathlib import Path

from heliofit.errors import refusal, suggest
from heliofit.installation import command_to_add
from heliofit.messages import Phrase

DEMO = "cstg-300l"
STUDY = "study.toml"
SYSTEMS = "factor.toml"  # in a case for `heliofit factor`
_TRUTH = "truth.toml"

_FOLDER = Path(__file__).parent
# Files that stay in the examples package, by the name that a case gives them.
_GRAZ = {
    "graz_may_2017.csv": "FHW__array_ArcS__2017-05-01__2017-05-31__1m__UTC.csv",
    "graz_2017.csv": "FHW__array_ArcS__2017-01-01__2017-12-31__1m__UTC.csv",
    "glycol_density.csv": "Pekasolar, pdf export, density.csv",
    "glycol_cp.csv": "Pekasolar, pdf export, heat capacity.csv",
}


def list_cases() -> dict[str, str]:
    """Each case's name and description."""
    # Where a case has both files, truth.toml sorts last and gives the description.
    studies = sorted([*_FOLDER.glob(f"*/{STUDY}"), *_FOLDER.glob(f"*/{_TRUTH}")])
    firsts = {path.parent.name: path.read_text(encoding="utf-8").splitlines()[0] for path in studies}
    return {name: Phrase(line.lstrip("# "), {}) for name, line in firsts.items()}


def case_folder(name: str) -> Path:
    if name not in list_cases():
        raise refusal("case-unknown", "there is no case '{name}'", suggest(name, list_cases()), name=name)
    return _FOLDER / name


def case_files(name: str) -> dict[str, str | bytes]:
    """The study file and its data. A case without measurements is simulated from its truth.toml."""
    folder = case_folder(name)
    files: dict[str, str | bytes] = {
        path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()
    }
    if _TRUTH in files:
        from heliofit.analyses.simulate import simulate
        from heliofit.study.opened import open_study

        with open_study(folder / _TRUTH) as opened:
            simulated = simulate(opened)
        if STUDY not in files:
            return files | simulated
        from heliofit.cases.raw_channels import as_loggers_wrote

        return files | as_loggers_wrote(simulated)
    files[STUDY] = text = (folder / STUDY).read_text(encoding="utf-8")
    if '"days.csv"' in text:
        files["days.csv"] = (_FOLDER / DEMO / "days.csv").read_bytes()
    for wanted, original in _GRAZ.items():
        if f'"{wanted}"' in text:
            files[wanted] = (_examples_folder(name) / original).read_bytes()
    return files


def lacks_its_data(name: str) -> bool:
    """Whether the case needs the 'examples' extra, and that is not installed."""
    study = _FOLDER / name / STUDY
    if find_spec("sunpeek_exampledata") or not study.exists():
        return False
    text = study.read_text(encoding="utf-8")
    return any(f'"{wanted}"' in text for wanted in _GRAZ)


def _examples_folder(case: str) -> Path:
    package = find_spec("sunpeek_exampledata")
    if package is None or package.origin is None:
        raise refusal(
            "case-data-missing",
            "the case {case} needs the Graz measurements, which come with the 'examples' extra",
            "Run `{command}`, and try again.",
            command=command_to_add("examples"),
            case=case,
        )
    return Path(package.origin).parent / "FHW"
