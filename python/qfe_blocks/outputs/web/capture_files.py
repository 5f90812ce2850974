# SPDX-License-Identifier: GPL-3.0-or-later
"""A store's captures, and nothing else of the disk: as files, and as waveforms to draw."""

import math
import os
import stat
from datetime import timezone
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...inputs.files.opening import read_recording
from ..captures import folder

_MOST_POINTS = 3000
_MOST_CYCLES = 60  # more would be drawn as a solid block


class Waveform(NamedTuple):
    start_utc_s: float
    samp_rate: float
    nominal_hz: float
    voltages: NDArray[np.float32]
    names: tuple[str, ...]
    unit: str

    def span(self, origin_utc_s: float) -> tuple[float, float]:
        start_s = self.start_utc_s - origin_utc_s
        return start_s, start_s + (self.voltages.shape[1] - 1) / self.samp_rate

    def drawing(self, origin_utc_s: float, start_s: float, stop_s: float) -> dict[str, Any]:
        """That span, with times from the origin. Thinning keeps every peak.

        A long span is an envelope: "channels" has each cycle's highest value, "lows" its lowest.
        """
        offset_s = self.start_utc_s - origin_utc_s
        first = max(math.floor((start_s - offset_s) * self.samp_rate), 0)
        stop = max(math.ceil((stop_s - offset_s) * self.samp_rate) + 1, first)
        values = self.voltages[:, first:stop].astype(float)
        count, lows = values.shape[1], None
        places: NDArray[Any] = np.arange(count, dtype=float)
        cycle = self.samp_rate / self.nominal_hz
        if count > _MOST_CYCLES * cycle:
            size = math.ceil(max(cycle, count / _MOST_POINTS))
            bins = _in_bins(values, size)
            values, lows = bins.max(axis=2), _rounded(bins.min(axis=2))
            places = (np.arange(values.shape[1]) + 0.5) * size
        elif count > _MOST_POINTS:
            size = math.ceil(2 * count / _MOST_POINTS)
            bins = _in_bins(values, size)
            extremes = np.sort(np.stack([bins.argmin(axis=2), bins.argmax(axis=2)], axis=2))
            values = np.take_along_axis(bins, extremes, axis=2).reshape(len(values), -1)
            places = (np.arange(values.shape[1]) + 0.5) * size / 2
        return {
            "times": (offset_s + (first + places) / self.samp_rate).round(7),
            "channels": _rounded(values),
            "lows": lows,
            "names": self.names,
            "unit": self.unit,
        }


def _in_bins(values: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    """The last bin overlaps the one before, so that it too holds a whole cycle."""
    starts = np.minimum(np.arange(0, values.shape[1], size), values.shape[1] - size)
    return values[:, starts[:, None] + np.arange(size)]


def _rounded(values: NDArray[np.float64]) -> list[list[float]]:
    return [[float(f"{value:.5g}") for value in row] for row in values]


def open_capture(directory: Path, capture: str) -> BinaryIO:
    """Open a plain file that has a capture's place and name, or raise OSError."""
    place, _, name = capture.partition("/")
    if place != folder.NAME or not folder.OUR_NAMES.fullmatch(name):
        raise FileNotFoundError(capture)
    descriptor = os.open(directory / capture, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise FileNotFoundError(capture)
    return open(descriptor, "rb")


def read_waveform(directory: Path, capture: str) -> Waveform:
    """Raises OSError if it is not there, and ValueError if it is damaged."""
    for part in (capture, capture.removesuffix(".cfg") + ".dat"):
        with open_capture(directory, part) as file:
            changed_ns = os.fstat(file.fileno()).st_mtime_ns
    return _read(directory / capture, changed_ns)


@lru_cache(maxsize=1)  # each zoom asks again
def _read(path: Path, _changed_ns: int) -> Waveform:
    record = read_recording(path)
    if not (start := record.start_time):
        raise ValueError("it has no start time")
    start_utc_s = start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp()
    return Waveform(
        start_utc_s,
        record.samp_rate,
        record.nominal_freq,
        record.voltages,
        record.channels,
        record.unit,
    )
