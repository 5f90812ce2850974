# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables as spreadsheets and scopes save them, read a piece at a time."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..sampling import arrival, rounding, wrapping
from ..source import Channel, Chunk, RecordingError, Source
from . import witnesses
from .headings import TimeColumn
from .rows import Floats, RowReader
from .witnesses import ADVICE, WORRYING_DOUBT

_DAY_S = 86_400


class TableFile(Source):
    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__(path)
        self._reader = RowReader(path, encoding, self.warn)
        self._layout = layout = self._reader.layout
        self._corrections: dict[tuple[Channel, ...], arrival.SampleClock | float] = {}
        self.format_name = "table"
        self.channels, self.start_time = layout.channels, layout.start_time
        # A time column goes before the heading, which may describe more points than were saved.
        if layout.stated and not layout.stated.rival_rate and not layout.times:
            self.samp_rate = layout.stated.samp_rate

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        clocks = self._clocks(channels) if self.samp_rate is None else []
        if all(clock.counts_rows for clock in clocks):
            self._check_stated_rate()
        if not clocks:
            numbers = [channel.number for channel in channels]
            for _, rows in self._reader.rows(numbers, [False] * len(numbers), time_count=0):
                yield Chunk(rows.T)
            return
        if (key := tuple(channels)) not in self._corrections:
            self._corrections[key] = self._correction(clocks, channels)
        correction, count = self._corrections[key], 0
        for values, times_s, resolution_s in self._stamped(clocks, channels):
            if isinstance(correction, arrival.SampleClock):
                yield Chunk(values, correction.times_s(count + np.arange(len(times_s))))
            else:
                yield Chunk(values, times_s * correction, resolution_s)
            count += len(times_s)

    def _check_stated_rate(self) -> None:
        stated = self._layout.stated
        if not stated or self.samp_rate not in (None, stated.samp_rate):
            return
        if stated.rival_rate and self.samp_rate is None:
            rates = f"{stated.samp_rate:g} and {stated.rival_rate:g} S/s"
            raise RecordingError(self.path, f"its heading states both {rates}; choose with --rate")
        if stated.overruled_rate:
            self.warn(
                f"the heading states {stated.overruled_rate:.7g} S/s, but its time step gives "
                f"{stated.samp_rate:.7g} S/s, which is used. {ADVICE}"
            )
        if stated.doubt > WORRYING_DOUBT:
            self.warn(
                f"the heading's time step of {1 / stated.samp_rate:.6g} s may be a rounded figure; "
                f"that could move the result by {100 * stated.doubt:.2g} %. {ADVICE}"
            )

    def _correction(
        self, clocks: list[TimeColumn], channels: Sequence[Channel]
    ) -> arrival.SampleClock | float:
        """The even clock behind times that were stamped on arrival, or a factor for the times."""
        if clocks[0].counts_rows:
            return 1.0
        values, times_s, resolution_s = self._head(clocks, channels)
        if step_s := arrival.rough_step_s(times_s, values, resolution_s):
            return self._sample_clock(clocks, channels, step_s)
        if clocks[0].unit_s and (day := self._time_of_day_beside_a_counter()):
            with suppress(RecordingError):  # a flaw in times that are not used does no harm
                stamps_s = self._head([day], channels)[1]
                if len(stamps_s) == len(times_s):
                    witnesses.compare_clocks(times_s, stamps_s, self.warn)
        if stated := self._layout.stated:
            return witnesses.stretch_to_heading(stated, times_s, resolution_s, self.warn)
        return 1.0

    def _head(
        self, clocks: list[TimeColumn], channels: Sequence[Channel]
    ) -> tuple[Floats, Floats, float]:
        head: list[tuple[Floats, Floats, float]] = [
            (np.empty((len(channels), 0)), np.empty(0), 0.0)
        ]
        for piece in self._stamped(clocks, channels):
            head.append(piece)
            if sum(len(each[1]) for each in head) >= arrival.TELLING_ROWS:
                break
        values, times_s, resolutions_s = zip(*head, strict=True)
        return np.hstack(values), np.hstack(times_s), max(resolutions_s)

    def _sample_clock(
        self, clocks: list[TimeColumn], channels: Sequence[Channel], step_s: float
    ) -> arrival.SampleClock:
        stated = self._layout.stated
        stated_rate = stated.samp_rate if stated and stated.doubt < WORRYING_DOUBT else None
        pieces_s = (piece[1] for piece in self._stamped(clocks, channels))
        clock = arrival.fitted_clock(pieces_s, step_s, stated_rate)
        if not clock:
            cause = "the times look stamped on arrival, and fit no rate; give it with --rate"
            raise RecordingError(self.path, cause)
        doubt = f", give or take {100 * clock.doubt:.2g} %" * (clock.doubt > WORRYING_DOUBT)
        self.warn(
            "the times look stamped on arrival, so the samples are taken as even at "
            f"{clock.samp_rate:.7g} S/s{doubt}. {ADVICE}"
        )
        if stated:
            witnesses.compare_with_heading(stated, clock.samp_rate, clock.doubt, self.warn)
        return clock

    def _stamped(
        self, clocks: list[TimeColumn], channels: Sequence[Channel]
    ) -> Iterator[tuple[Floats, Floats, float]]:
        """Values, their written times from the first in seconds, and the times' resolution."""
        numbers = [column.number for column in clocks] + [channel.number for channel in channels]
        texts = [column.unit_s is None for column in clocks] + [False] * len(channels)
        origin, latest, carried = None, -math.inf, 0.0
        for line_numbers, rows in self._reader.rows(numbers, texts, len(clocks)):
            untimed = int(np.isfinite(rows[:, 0]).argmax())
            stamps, unit_s = rows[untimed:, 0], clocks[0].unit_s or 1.0
            self._refuse(~np.isfinite(stamps), line_numbers[untimed:], "the time is missing")
            resolution = 0.0 if clocks[0].counts_rows else rounding.decimal_resolution(stamps)
            steps = np.diff(stamps + carried, prepend=stamps[0] - 1 if origin is None else latest)
            carries = carried + np.cumsum(self._restarts(steps, clocks[0]))
            stamps, carried = stamps + carries, carries[-1]
            if untimed:
                stamps = rounding.extended_back(stamps, untimed, resolution)
                self.warn(f"line {line_numbers[0]} has no time; it is inferred from the next rows")
            backwards = np.diff(stamps, prepend=latest) < -1.5 * resolution
            self._refuse(backwards, line_numbers, "the time runs backwards")
            apart = (
                np.abs(rows[:, 1 : len(clocks)] - rows[:, :1]).max(axis=1, initial=0) * unit_s
                > 1e-6
            )
            self._refuse(apart, line_numbers, "these channels have different time columns")
            origin, latest = stamps[0] if origin is None else origin, stamps[-1]
            yield rows[:, len(clocks) :].T, (stamps - origin) * unit_s, resolution * unit_s

    def _restarts(self, steps: Floats, clock: TimeColumn) -> Floats:
        """What to add where the time of day, a timer or a row counter starts again."""
        if clock.unit_s is None:
            return np.where(steps < -_DAY_S / 2, _DAY_S, 0.0)
        if not clock.counts_rows:
            return wrapping.overflows(steps, clock.usual_step)
        if (steps < 1).any():
            self.warn("the row counter starts again; the rows are taken to follow without a gap")
        return np.where(steps < 1, 1 - steps, 0.0)

    def _clocks(self, channels: Sequence[Channel]) -> list[TimeColumn]:
        """For each channel, the nearest time column on its left, or else the first."""
        times, clocks = self._layout.times, []
        if day := self._time_of_day_beside_a_counter():
            times = [each for each in times if each != day]
        for channel in channels if times else ():
            clock = ([times[0]] + [each for each in times if each.number < channel.number])[-1]
            clocks += [clock] if clock not in clocks else []
            if clock.guessed:
                unit = {1e-3: "ms", 1e-6: "us"}.get(clock.unit_s or 0, "ns")
                self.warn(
                    f"the time column has no unit, and is read as {unit}; --rate overrides it"
                )
        return clocks

    def _time_of_day_beside_a_counter(self) -> TimeColumn | None:
        """The computer's stamps, where the device's own even times are there to go before them."""
        times = self._layout.times
        days = [each for each in times if each.unit_s is None]
        paired = len(times) == 2 and len(days) == 1 and any(each.is_steady for each in times)
        return days[0] if paired else None

    def _refuse(self, wrong: NDArray[np.bool_], line_numbers: Sequence[int], cause: str) -> None:
        if wrong.any():
            raise RecordingError(self.path, cause, f"line {line_numbers[int(wrong.argmax())]}")
