"""What a study still inherits of an instrument or a column that it has replaced by another."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from heliofit.messages import Message, plain_name, verbatim

_OF_A_CERTIFICATE = ("corrections", "calibrated", "expires")
_OF_AN_INSTRUMENT = (
    *("description", "id", "certificate", *_OF_A_CERTIFICATE),
    *("offset", "gain", "drift", "resolution", "directional", "distribution", "k", "dof"),
)
_OF_A_COLUMN = ("polynomial", "counter", "rollover")
# By table: the keys that say which one an entry is, each with the keys that hold only for that one.
_SENSOR = dict.fromkeys(("instrument", "description", "id"), _OF_AN_INSTRUMENT) | {
    "certificate": _OF_A_CERTIFICATE
}
_COLUMN = dict.fromkeys(("name", "number"), _OF_A_COLUMN)
_TABLES: dict[tuple[str, ...], Mapping[str, tuple[str, ...]]] = {
    ("sensors",): _SENSOR,
    ("check", "sensors"): _SENSOR,
    ("data", "columns"): _COLUMN,
    ("check", "columns"): _COLUMN,
}


class Leftover(NamedTuple):
    place: tuple[str, ...]  # of the entry
    keys: list[str]

    def doubt(self) -> Message:
        return Message.doubt(
            "rig-calibration-inherited",
            "For {channel}, this test names another instrument, certificate or column than its rig, but keeps part "
            "of the rig's calibration.",
            'It keeps {keys}. Repeat those that still hold, or inherit none: without = ["{entry}"].',
            page="It keeps the rig's corrections or id. Remove the instrument's row, and type it anew.",
            channel=plain_name(self.place[-1]),
            keys=verbatim(", ".join(self.keys)),
            entry=verbatim(".".join(self.place)),
        )


def leftovers(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[Leftover]:
    for place, naming in _TABLES.items():
        old, new = _entries(base, place), _entries(changes, place)
        for name in [name for name in new if name in old]:
            below, above = old[name], new[name]
            renamed = [key for key in naming if key in below and above.get(key, below[key]) != below[key]]
            bound = {key for one in renamed for key in naming[one]}
            if keys := [key for key in below if key in bound and key not in above]:
                yield Leftover((*place, name), keys)


def _entries(tables: Any, place: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """Those that are tables. Any other is replaced as a whole."""
    for key in place:
        tables = tables.get(key) if isinstance(tables, Mapping) else None
    return {k: v for k, v in tables.items() if isinstance(v, dict)} if isinstance(tables, dict) else {}
