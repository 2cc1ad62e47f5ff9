"""A test ready to be fitted: its log, the readings chosen from it, and the rows that they make."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from heliofit.arrays import Array, Number
from heliofit.data.channels import CHANNELS
from heliofit.data.log import Log
from heliofit.data.pasted import pasted_warnings
from heliofit.data.patterns import matching
from heliofit.data.reader import log_from_frame, read_log
from heliofit.data.room import MANY_ROWS, give_back
from heliofit.data.units import convert_difference
from heliofit.deferred import pd
from heliofit.errors import InputError, refusal, suggest
from heliofit.messages import Message, Phrase, as_message, joined, phrase
from heliofit.models.base import Model, Suspect
from heliofit.readings.air import air_warnings
from heliofit.readings.certificate import Certificates, certificate_warnings, with_certificates
from heliofit.readings.exclusions import empty_span_warnings, excluded_mask, listed_rows
from heliofit.readings.faulty_sensors import Doubt, doubts, far_above_the_rest, twin_warnings, without_wild
from heliofit.readings.flow import FLOW, flow_channel
from heliofit.readings.rig import DataSettings, Rig
from heliofit.readings.selection import Selection, missing_reason


@dataclass(frozen=True)
class PreparedTest:
    """The rows of a test, and the means to make them again from shifted readings."""

    model: Model
    log: Log
    selection: Selection
    rows: dict[str, Array]
    warnings: tuple[Message, ...]
    suspects: tuple[Suspect, ...]
    doubts: tuple[Doubt, ...] = ()
    certificates: Certificates = field(default_factory=dict)  # that were applied

    def __len__(self) -> int:
        return len(self.rows[self.model.output.name])

    @property
    def readings(self) -> dict[str, Array]:
        return {**self.selection.extra, **self.log.channels}

    @property
    def removed(self) -> dict[str, int]:
        """How many readings each filter left out."""
        return self.selection.removed

    def channel(self, name: str, place: str) -> str:
        """The channel that a sensor of this name acts on."""
        readings = self.readings
        if name in FLOW and any(flow in readings for flow in FLOW):
            return name if name in readings else flow_channel(readings)
        if name not in readings:
            if name in self.model.if_not_read:
                raise self.model.if_not_read[name].at(None, place)
            raise refusal(
                "channel-not-read",
                "no channel '{channel}' is read",
                suggest(name, self.log.channels),
                place=place,
                channel=name,
            )
        return name

    def flow(self, place: str) -> str:
        """The flow channel."""
        if not any(name in self.log.channels for name in FLOW):
            raise refusal(
                "flow-not-read",
                "these data have no flow or fluid",
                "Count this error in the gain of the output.",
                place=place,
            )
        return flow_channel(self.log.channels)

    def unit(self, channel: str) -> str:
        """The unit of the channel's column."""
        return self.log.units.get(channel) or CHANNELS[channel].unit if channel in CHANNELS else ""

    def difference(self, channel: str, value: float, unit: str | None = None) -> float:
        """An offset in the standard unit, from one in `unit` or else in that of the channel's column."""
        if channel not in CHANNELS:
            return value
        return float(convert_difference(value, unit or self.unit(channel), CHANNELS[channel].unit))

    def shifted(self, errors: Mapping[str, tuple[Number, Number]]) -> dict[str, Array]:
        """The same rows, after each channel's (gain, offset) turns x into x·(1 + gain) + offset."""
        readings = self.readings
        shifted = {name: readings[name] * (1 + gain) + offset for name, (gain, offset) in errors.items()}
        return self.model.rows(readings | shifted, self.selection)

    def place(self, row: int) -> str:
        """Where a row begins in the files."""
        return self.log.place(self.selection.index[self.selection.starts[row]])

    def readings_of(self, row: int) -> tuple[int, int]:
        """A row's first and last reading."""
        index, starts = self.selection.index, self.selection.starts
        return int(index[starts[row]]), int(index[starts[row + 1] - 1 if row + 1 < len(starts) else -1])

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table, indexed by UTC time where the log has dates."""
        time_s = self.selection.time_s
        index = (
            pd.to_datetime(time_s, unit="s", utc=True) if time_s is not None and self.log.dated else time_s
        )
        return pd.DataFrame(
            {k: v for k, v in self.rows.items() if v.shape == (len(self),) and "." not in k}, index=index
        )


def wants_times(settings: DataSettings) -> bool:
    """Whether a span needs them, even if the model does not."""
    return any(span.from_ is not None or span.to is not None for span in settings.exclude)


def load_log(model: Model, settings: DataSettings, folder: Path, frame: pd.DataFrame | None = None) -> Log:
    """Reads the channels that the model and the filters need, from `frame` or else from the files."""
    try:
        return _load_log(model, settings, folder, frame, model.watched_channels)
    except InputError as error:
        if error.values.get("channel") not in model.watched_channels:
            raise
    return _load_log(model, settings, folder, frame, ())  # that header meant something else


def _load_log(
    model: Model, settings: DataSettings, folder: Path, frame: pd.DataFrame | None, watched: Sequence[str]
) -> Log:
    optional = [*model.optional_channels, *watched, *settings.filters]
    if wants_times(settings):
        optional.append("time")
    others = [(matching(folder, other.files), other) for other in settings.joined]
    if frame is not None:
        return log_from_frame(frame, settings, model.channels, optional, others)
    if not settings.files:
        raise refusal(
            "data-files-missing",
            "no data file is named",
            'Add files = ["my_data.csv"].',
            page="Name one under “Files”.",
            place="[data]",
            setting="data.files",
        )
    return read_log(matching(folder, settings.files), settings, model.channels, optional, others)


def prepare_log(
    model: Model, log: Log, setup: Rig, held: Collection[str] = (), certificates: Certificates | None = None
) -> PreparedTest:
    """Corrects, selects, averages and checks."""
    certificates = certificates or {}
    log = with_certificates(log, certificates)
    log, selection, doubted = _selected(model, log, setup)
    if len(log) > MANY_ROWS:
        give_back()
    if setup.settings.split and "split" not in selection.extra:
        raise refusal(
            "split-not-used",
            "only a quasi-dynamic test, or a system test with a modifier, tells beam from diffuse",
            "Remove it.",
            place="data.split",
        )
    if not len(selection.starts):
        raise too_few_rows(log, selection, phrase("no rows are left to fit"))
    rows = model.rows({**selection.extra, **log.channels}, selection)
    if model.output.name not in rows:
        raise refusal(
            "model-output-missing",
            "the rows have no column '{output}', which is the model's output",
            "List it in the model's `channels`, or compute it in `rows`.",
            place="[model]",
            output=model.output.name,
        )
    if not np.isfinite(rows[model.output.name]).all():
        raise refusal(
            "model-output-not-finite",
            "the model's rows give values of {output} that are not finite",
            "Filter out the readings that cause them.",
            file=log.files[0],
            output=model.output.name,
        )
    model = model.adapted(rows, held)
    remarks = [*model.check(log, selection, rows), *model.implausible(rows)]
    warnings = [
        *(warning for warning in log.warnings if not _is_settled(warning, log, selection)),
        *selection.notes,
        *empty_span_warnings(log, setup.settings),
        *(doubt.warning for doubt in doubted if doubt.warning),
        *twin_warnings(log, selection.index),
        *pasted_warnings(log, selection.index),
        *air_warnings(log, selection.index),
        *certificate_warnings(log, certificates, selection.index),
        *(entry for entry in remarks if isinstance(entry, str)),
        *_missing_warnings(log, selection),
    ]
    suspects = tuple(entry for entry in remarks if isinstance(entry, Suspect))
    return PreparedTest(
        model, log, selection, rows, tuple(map(as_message, warnings)), suspects, tuple(doubted), certificates
    )


def _selected(model: Model, log: Log, setup: Rig) -> tuple[Log, Selection, list[Doubt]]:
    """Only readings that would be used are judged, so the choice is made again once wild ones are out."""
    wild = far_above_the_rest(
        log, excluded_mask(log, setup.settings) | listed_rows(log, setup.settings.exclude_rows)
    )
    while True:
        log = without_wild(log, wild)
        selection = model.select(log, setup)
        found = doubts(log, selection.used, selection.index)
        if not any(doubt.wild for doubt in found):
            return log, selection, [*wild, *found]
        wild += [doubt for doubt in found if doubt.wild]


def _is_settled(warning: Message, log: Log, selection: Selection) -> bool:
    """Hidden or doubtful rows are no matter if the study leaves them out anyway."""
    if warning.code not in ("rows-hidden", "rows-like-summaries") or warning.values["about"] not in log.files:
        return False
    file = log.files.index(warning.values["about"])
    rows = [log.accounts[file].row_of_line[first - 1 : last] for first, last in warning.values["spans"]]
    used = selection.used[log.file_index[selection.used] == file]
    return not np.isin(log.row_number[used], np.concatenate(rows)).any()


def _missing_warnings(log: Log, selection: Selection) -> list[Message]:
    reasons: list[str] = [missing_reason(name) for name in log.channels]
    missing = {reason: selection.removed.get(reason, 0) for reason in reasons}
    if not any(missing.values()):
        return []
    return [
        Message.note(
            "readings-missing",
            "{count} of {readings} readings were left out: {reasons}.",
            "Check that this is as you expect.",
            count=sum(missing.values()),
            readings=len(log),
            reasons=_listed(missing),
        )
    ]


def too_few_rows(log: Log, selection: Selection, cause: Phrase) -> InputError:
    """An error that says where the readings went."""
    return refusal(
        "rows-too-few",
        "{cause}",
        "Of {readings} readings, these were left out: {reasons}. Loosen the filters, or add data."
        if any(selection.removed.values())
        else "Add more data, or fix some parameters.",
        file=", ".join(log.files),
        cause=cause,
        rows=len(selection.starts),
        readings=len(log),
        reasons=_listed(selection.removed),
    )


def _listed(removed: Mapping[str, int]) -> Phrase:
    counts = (phrase("{reason} ({count})", reason=reason, count=n) for reason, n in removed.items() if n)
    return joined(counts, "; ")
