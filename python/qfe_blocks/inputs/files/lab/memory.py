# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that were read whole, with their times or rate."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sampling import rounding
from ..sampling.survey import Timebase, survey
from ..source import CHUNK_SAMPLES, Channel, Chunk, RecordingError, Source

Vector = NDArray[Any]

_AGREEMENT = 2e-5  # 1 mHz at 50 Hz
_ADVICE = "give the sample rate with --rate"


class MemorySource(Source):
    """Channels of one length on one clock."""

    no_time_cause = f"it has no time vector and no rate such as fs; {_ADVICE}"

    def __init__(self, path: Path, format_name: str, rows: Mapping[Channel, Vector]) -> None:
        super().__init__(path)
        self.format_name, self.channels, self._rows = format_name, list(rows), rows
        self.sample_count = self._count = len(rows[self.channels[0]])
        self._times_s: rounding.Floats | None = None
        self._resolution_s = 0.0

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        for first in range(0, self._count, CHUNK_SAMPLES):
            span = slice(first, first + CHUNK_SAMPLES)
            with np.errstate(all="ignore"):
                values = np.array([self._rows[channel][span] for channel in channels], np.float32)
            values[np.isinf(values)] = np.nan  # as a scope marks a clipped sample
            if self._times_s is None or self.samp_rate:
                yield Chunk(values)
            else:
                yield Chunk(values, self._times_s[span], self._resolution_s)

    def set_times(self, name: str, times: Vector, unit_s: float = 1.0) -> Timebase | None:
        """None if they are unsound; that is an error only if the user gives no rate."""
        wrong = ~np.isfinite(times)
        wrong[1:] |= times[1:] < times[:-1]
        if wrong.any():
            fault = f"is missing or runs backwards at sample {int(wrong.argmax()) + 1}"
            self.no_time_cause = f"{name} {fault}; {_ADVICE}"
            return None
        ends = np.append(times[:100], times[-100:]).astype(float)
        resolution = rounding.decimal_resolution(ends)
        if times.dtype.kind == "f":
            resolution = max(resolution, float(np.spacing(np.abs(times[[0, -1]]).max())))
        # Whole numbers are subtracted as such: float64 would round nanoseconds since 1970.
        wide = times.astype(float if times.dtype.kind == "f" else np.int64)
        self._times_s, self._resolution_s = (wide - wide[0]) * unit_s, resolution * unit_s
        try:
            timebase = survey(self, self.read(self.channels[:1]))
        except RecordingError:
            return None  # and reading raises it again
        if timebase.even and not rounding.worrying_shift_mhz(timebase.doubt, 60):
            self.samp_rate = timebase.samp_rate
        self.no_time_cause = "its time steps are uneven or rounded; choose it with --channels"
        return timebase

    def set_rate(self, stated: Mapping[str, float], timebase: Timebase | None = None) -> None:
        """From the rates that the file states, by name. Times go before them."""
        if timebase:
            for name, rate in stated.items():
                if not agree(rate, timebase.samp_rate, timebase.doubt):
                    self.warn(
                        f"{name} gives {rate:.7g} S/s, but the times give "
                        f"{timebase.samp_rate:.7g} S/s; took the times, and --rate overrides them"
                    )
                elif timebase.even and not self.samp_rate:
                    self.samp_rate = rate
        elif stated and agree(min(stated.values()), max(stated.values())):
            self.samp_rate = next(iter(stated.values()))
        elif stated:
            rates = " and ".join(f"{name} gives {rate:.7g} S/s" for name, rate in stated.items())
            self.no_time_cause = f"{rates}; choose with --rate"


def agree(rate: float, other_rate: float, doubt: float = 0.0) -> bool:
    return abs(rate / other_rate - 1) <= _AGREEMENT + doubt


class SeveralClocks(Source):
    """A file whose channels differ in length or rate."""

    def __init__(self, parts: Sequence[Source]) -> None:
        super().__init__(parts[0].path)
        self.parts, self.format_name = parts, parts[0].format_name
        channels = (channel for part in parts for channel in part.channels)
        self.channels = sorted(channels, key=lambda channel: channel.number)

    @property
    def samp_rate(self) -> float | None:
        return None

    @samp_rate.setter
    def samp_rate(self, rate: float | None) -> None:
        for part in self.parts:
            part.samp_rate = rate

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        return self.part_with(channels).read(channels)
