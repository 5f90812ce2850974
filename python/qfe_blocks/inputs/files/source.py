# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._text import inert

CHUNK_SAMPLES = 1 << 17


class RecordingError(ValueError):
    """One line that names the file, the place and the cause."""

    def __init__(self, path: Path, cause: str, place: str = "") -> None:
        super().__init__(inert(": ".join(filter(None, [str(path), place, cause]))))


class NoTimeError(RecordingError):
    """The file is sound, but says nothing of its rate."""


@dataclass(frozen=True)
class Channel:
    number: int  # from 1; in a table, the column's
    name: str = ""
    unit: str = ""
    phase: str = ""
    skew_s: float = 0.0
    kind: str = ""  # where the format fixes it; else the name and unit tell

    @property
    def label(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)


@dataclass(frozen=True)
class Chunk:
    values: NDArray[Any]  # one row a channel, NaN where missing
    times_s: NDArray[np.float64] | None = None
    resolution_s: float = 0.0  # to which the times are rounded


class Source:
    """An opened file. Its samples have times of their own unless `samp_rate` is set."""

    format_name: str
    channels: list[Channel]
    nominal_hz: float | None = None
    samp_rate: float | None = None
    sample_count: int | None = None  # if known without reading
    station: str = ""
    start_time: datetime | None = None  # of the first sample; aware only if the file says its zone
    trigger_s: float | None = None  # from the first sample
    no_time_cause = "it has no time column; give the sample rate with --rate"
    lacks_times = False  # known on opening: without `samp_rate` it cannot be timed
    # Where channels do not share a clock, they are read from these, and not from the whole.
    parts: Sequence["Source"] = ()
    mixed_parts_cause = "choose channels that share their length and times"
    has_streams = False  # its parts are merging units, each with one set of voltages
    is_simulated = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: tuple[Path, ...] = (path,)
        self.warnings: list[str] = []

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        """From the start; chunks are never empty."""
        raise NotImplementedError

    def part_with(self, channels: Sequence[Channel]) -> "Source":
        """What to read these channels from."""
        if not self.parts:
            return self
        for part in self.parts:
            if set(channels) <= set(part.channels):
                for text in self.warnings:
                    part.warn(text)
                return part
        raise RecordingError(self.path, self.mixed_parts_cause)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
