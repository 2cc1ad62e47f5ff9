"""The study file."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator

from heliofit.data.text import read_text
from heliofit.errors import InputError
from heliofit.identify.estimate import FitSettings
from heliofit.identify.mcmc import McmcSettings
from heliofit.identify.parameters import ParameterSettings
from heliofit.models.setup import DataSettings
from heliofit.models.virtual.settings import BenchSettings
from heliofit.predict.yearly import PredictSettings
from heliofit.settings import Settings
from heliofit.uncertainty.accuracy import Levels
from heliofit.uncertainty.sensors import Sensor

STUDY_FORMAT = 1


class ModelTable(Settings):
    """The [model] table. The model itself checks every key but `kind`."""

    model_config = ConfigDict(extra="allow")
    kind: str


class UncertaintySettings(Settings):
    """The [uncertainty] table."""

    methods: list[Literal["gum", "monte-carlo"]] = Field(["gum"], min_length=1)
    coverage: float = Field(0.95, ge=0.5, lt=1)
    trials: int = Field(2000, ge=50, le=1_000_000)


class Variant(Settings):
    """An entry of [[compare]]: its tables are laid over the study's own."""

    name: str
    model: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)


class PlanSettings(Settings):
    """The [plan] table. `beside` names other choices: row numbers, dates or files."""

    choose: int = Field(ge=1)
    beside: dict[str, Annotated[list[int | str], Field(min_length=1)]] = Field(default_factory=dict)


class CoverageSettings(Settings):
    """The [coverage] table."""

    tests: int = Field(400, ge=2, le=100_000)
    methods: list[Literal["default", "plain", "profile", "bootstrap", "mcmc"]] = Field(
        ["default", "plain"], min_length=1
    )


class AccuracyBound(Settings):
    source: str
    levels: list[float]
    points: float
    relative_percent: float


class Reference(Settings):
    """The [reference] table: values from elsewhere, shown beside the results and used for nothing else."""

    label: str = "reference"
    parameters: dict[str, float] = Field(default_factory=dict)
    load_l_day: float | None = None
    f_sol: dict[str, Annotated[float, Field(le=1)]] = Field(default_factory=dict)
    accuracy: list[AccuracyBound] = Field(default_factory=list)


class Study(Settings):
    """A whole study. An analysis runs only if its table is there."""

    format: int = STUDY_FORMAT
    title: str | None = None
    seed: int = Field(1, ge=0)
    model: ModelTable
    data: DataSettings | None = None
    parameters: dict[str, ParameterSettings] = Field(default_factory=dict)
    fit: FitSettings = FitSettings()
    mcmc: McmcSettings = McmcSettings()
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    predict: PredictSettings | None = None
    uncertainty: UncertaintySettings | None = None
    accuracy: dict[str, Levels] | None = None
    compare: list[Variant] = Field(default_factory=list, max_length=100)
    plan: PlanSettings | None = None
    coverage: CoverageSettings = CoverageSettings()
    simulate: BenchSettings | None = None
    reference: Reference | None = None

    @field_validator("format")
    @classmethod
    def _is_known(cls, number: int) -> int:
        if number != STUDY_FORMAT:
            raise InputError(f"this release reads format {STUDY_FORMAT}, not {number}", "Upgrade heliofit.")
        return number


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+|end of document)\)", str(error), re.DOTALL)
        cause, place = (found[1], found[2]) if found else (str(error), None)
        line = text.split("\n")[int(found[3]) - 1] if found and found[3] else ""
        raise InputError(f"this is not valid TOML: {cause}", _toml_remedy(line), path, place) from None


def _toml_remedy(line: str) -> str:
    if "\\" in line:
        return "Write paths with / in place of \\."
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if re.search(r"= *-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return 'Put text in "quotes", write numbers as 0.5, and give each key and [table] once.'
