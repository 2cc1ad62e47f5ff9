"""Several sensors for one channel: their mean."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from heliofit.arrays import Array
from heliofit.data.log import Correction, Log
from heliofit.messages import Phrase, joined, phrase, verbatim

_BETWEEN = " › "  # the channel and the column, in the key under which one of its sensors is read


def sensor_key(channel: str, column: str | int) -> Phrase:
    """Its two parts are the channel and the sensor's name. The key of a channel's only sensor is a plain str."""
    name = phrase("column {number}", number=column) if isinstance(column, int) else verbatim(column)
    return joined([channel, name], _BETWEEN)


def channel_of(key: str) -> str:
    return key.partition(_BETWEEN)[0]


def mean_of(sensors: Collection[Array]) -> Array:
    """Of those that have a reading."""
    count = sum(np.isfinite(values).astype(int) for values in sensors)
    return np.where(count, sum(map(np.nan_to_num, sensors)) / np.maximum(count, 1), np.nan)


def with_means(log: Log) -> Log:
    sensors: dict[str, dict[str, Array]] = {}
    for key, values in log.channels.items():
        if isinstance(key, Phrase):
            channel, column = key.parts.values()
            sensors.setdefault(channel, {})[column] = values
    channels = {key: values for key, values in log.channels.items() if not isinstance(key, Phrase)}
    corrections = [
        Correction(channel, phrase("The mean of {columns}.", columns=list(own)))
        for channel, own in sensors.items()
    ]
    return replace(
        log,
        channels=channels | {channel: mean_of(own.values()) for channel, own in sensors.items()},
        sensors=sensors,
        corrections=(*log.corrections, *corrections),
    )
