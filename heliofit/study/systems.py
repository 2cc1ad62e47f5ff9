"""A list of systems, each with its DST and its CSTG study or results: the input of `heliofit factor`."""

from pathlib import Path

from pydantic import Field

from heliofit.data.toml import read_toml
from heliofit.errors import naming, refusal
from heliofit.settings import Settings


class System(Settings):
    """An entry of [[systems]]. Its paths are relative to the list."""

    name: str = Field(min_length=1)
    dst: str
    cstg: str


class SystemList(Settings):
    title: str | None = None
    systems: list[System] = Field(min_length=1)


def read_systems(path: Path) -> SystemList:
    with naming(path):
        given = read_toml(path) if path.suffix.lower() == ".toml" and not path.is_dir() else {}
        if "systems" not in given:
            raise unpaired()
        listed = SystemList.parse(given)
        if len({system.name for system in listed.systems}) < len(listed.systems):
            raise refusal("systems-named-alike", "two systems have one name", "Give each its own.")
        return listed


def unpaired() -> Exception:
    return refusal(
        "factor-needs-pair",
        "a factor needs two different results for each system",
        "Give the DST and the CSTG study or results of each, one after the other. Or give one file that lists "
        "[[systems]], as `heliofit case dst-cstg-factor` shows.",
    )
