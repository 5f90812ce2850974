# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's voltages at one even rate, whatever the file was."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._text import inert
from ...core.setting import Setting
from ...core.settings import (
    NOMINAL_FREQ,
    NOMINAL_RANGE_HZ,
    SAMP_RATE,
    SAMPLES_A_CYCLE_RANGE,
    WIRING,
)
from ...core.wiring import wiring_for
from . import levels
from .channels import tone
from .channels.kinds import Group
from .hum.fundamental import rebuilt
from .hum.search import Hum, OtherSound, find_hum
from .line_frequency import other_grid_hz
from .sampling import rounding
from .sampling.resampling import Timed, resampled
from .sampling.survey import survey
from .source import NoTimeError, RecordingError, Source

CHANNELS = Setting(
    "channels",
    "Channels",
    "Names, or numbers from 1. By default, the voltages that stand out.",
    None,
    grc_default="",
)
FILE_RATE = replace(
    SAMP_RATE,
    label="File's rate",
    help="Overrides the file's rate and times.",
    default=None,
    grc_id="file_rate",
    grc_default=None,
)
FILE_NOMINAL = replace(
    NOMINAL_FREQ, help="By default the file's, or else the one nearest to the signal.", default=None
)
FILE_WIRING = replace(
    WIRING,
    help=f"{WIRING.help} By default, what the number of channels implies.",
    default=None,
    grc_default=WIRING.default,
)
ENCODING = Setting(
    "encoding",
    "Encoding",
    "Of the file's text, such as cp1251. By default, a guess.",
    None,
    grc_default="",
)

_NEGLIGIBLE_SKEW_S = 2e-6
_TONE_WINDOW_S = 1.0
_LOSSY_CODECS = ("VORBIS", "OPUS", "MPEG", "MP3", "OGG")
_FAINT_HUM_S = 4.0  # a few counts of hum take this long to average


class Recording:
    """What `read_recording` returns.

    Attributes:
        path: As given.
        channels: The names of the chosen channels, or their numbers where they have none.
        unit: Theirs, if the file states it.
        wiring: For `Estimator`, as are `samp_rate` and `nominal_freq`.
        sample_count: At `samp_rate`, gaps included.
        station: The recorder's place, or "".
        start_time: Of the first sample, if the file states it.
        trigger_s: From the first sample, if the file states it.
        harmonic: 1, or for mains hum the harmonic that carries the grid's frequency.
    """

    def __init__(
        self, source: Source, group: Group, nominal_freq: float | None, wiring: str | None
    ) -> None:
        if nominal_freq is not None:
            nominal_freq = FILE_NOMINAL.check(nominal_freq)
        source = source.part_with(group)
        self._source, self._group = source, group
        self.path = source.path
        self.channels = tuple(channel.name or str(channel.number) for channel in group)
        self.unit = group[0].unit
        self.station, self.start_time = source.station, source.start_time
        self.trigger_s = source.trigger_s
        try:
            self.wiring = wiring_for(len(group), wiring)
        except ValueError as error:
            raise RecordingError(self.path, str(error)) from None
        try:
            self._timebase = survey(source, source.read(group))
        except NoTimeError:
            if self._holds_levels(slow=False):
                raise NoTimeError(
                    self.path, f"{source.no_time_cause}. But {levels.RMS_LOG}"
                ) from None
            raise
        self.samp_rate, self.sample_count = self._timebase.samp_rate, self._timebase.sample_count
        if not self.sample_count:
            raise RecordingError(self.path, "it holds no samples")
        low_hz, high_hz = NOMINAL_RANGE_HZ
        stated_hz = source.nominal_hz if low_hz <= (source.nominal_hz or 0) <= high_hz else None
        self.nominal_freq = nominal_freq or stated_hz or NOMINAL_FREQ.default
        if stated_hz and not nominal_freq:
            self._check_header(stated_hz)
        sound = None
        if len(group) == 1 and not stated_hz:
            lossy = any(codec in source.format_name.upper() for codec in _LOSSY_CODECS)
            coarse = lossy or self._is_faint()
            sound = find_hum(self.chunks(), self.samp_rate, nominal_freq, coarse=coarse)
        self._hum = sound if isinstance(sound, Hum) else None
        self._other_sound = sound if isinstance(sound, OtherSound) else None
        self.harmonic = self._hum.harmonic if self._hum else 1
        if self._hum:
            self.nominal_freq = self._hum.nominal_hz
            for doubt in self._hum.doubts:
                source.warn(doubt)
        elif not (nominal_freq or stated_hz or sound):
            self.nominal_freq = self._nominal_from_signal()
        if shift_mhz := rounding.worrying_shift_mhz(self._timebase.doubt, self.nominal_freq):
            source.warn(
                f"{self._timebase.doubt_cause}; that could move the result by {shift_mhz:.0f} mHz. "
                "If you know the true sample rate, give it with --rate"
            )

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.sample_count / self.samp_rate

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the file."""
        return tuple(map(inert, self._source.warnings))

    @cached_property
    def voltages(self) -> NDArray[np.float32]:
        """All samples, one row a channel, with NaN in gaps. For long files, use `chunks`."""
        return np.hstack(list(self.chunks()))

    def chunks(self) -> Iterator[NDArray[np.float32]]:
        """The samples of `voltages` from the start, a piece at a time."""
        skews_s = [channel.skew_s - self._group[0].skew_s for channel in self._group]
        if self._timebase.even and max(map(abs, skews_s)) < _NEGLIGIBLE_SKEW_S:
            for chunk in self._source.read(self._group):
                with np.errstate(over="ignore"):
                    values = np.ascontiguousarray(chunk.values, np.float32)
                yield values
            return
        longest_step_s = 1.02 / (SAMPLES_A_CYCLE_RANGE[0] * self.nominal_freq)
        yield from resampled(
            self._timed(), self.samp_rate, self.sample_count, skews_s, longest_step_s
        )

    def carrier_chunks(self) -> Iterator[NDArray[np.float32]]:
        """What to feed an estimator: `chunks`, or for hum the fundamental, rebuilt from `harmonic`.

        Either way it is estimated at `nominal_freq`, and the result is the grid's frequency as it
        stands: nothing is to be multiplied or divided. Rate, length and timing are the file's.
        """
        if self._hum:
            return rebuilt(self.chunks(), self.samp_rate, self.duration, self._hum)
        return self.chunks()

    @cached_property
    def _count_sizes(self) -> NDArray[np.float64]:
        return levels.count_sizes(self._source.read(self._group), len(self._group))

    def _holds_levels(self, *, slow: bool) -> bool:
        return levels.are_levels(self._source.read(self._group), slow=slow)

    def _is_faint(self) -> bool:
        """Whether the one channel keeps within a few counts, for long enough to pass as hum."""
        if self.duration < _FAINT_HUM_S:
            return False
        most = levels.FEW_COUNTS * self._count_sizes[0] / np.sqrt(2)
        with np.errstate(invalid="ignore", over="ignore"):
            return all(chunk.std() < most for chunk in self.chunks())

    def _check_header(self, stated_hz: float) -> None:
        if wave_hz := other_grid_hz(self.chunks(), self.samp_rate, stated_hz):
            self.nominal_freq = wave_hz
            self._source.warn(
                f"the file states a line frequency of {stated_hz:g} Hz, but its wave is at "
                f"{wave_hz:g} Hz; took {wave_hz:g} Hz as nominal. If the file is right, check "
                f"its sample rate, or give --nominal {stated_hz:g}"
            )

    def _timed(self) -> Iterator[Timed]:
        count = 0
        for chunk in self._source.read(self._group):
            if chunk.times_s is None or self._timebase.even:
                times_s = (count + np.arange(chunk.values.shape[1])) / self.samp_rate
            else:
                times_s = rounding.straightened(chunk.times_s, chunk.resolution_s)
            count += len(times_s)
            yield times_s, chunk.values

    def _nominal_from_signal(self) -> float:
        """From the first stretch with a sine in it."""
        window = max(round(_TONE_WINDOW_S * self.samp_rate), 64)
        for chunk in self.chunks():
            if np.isnan(chunk).all():
                continue
            # A record opens on the healthy grid; a line that then rings down would outweigh that.
            if found := tone.strongest_tone(chunk[:, : max(window // 8, 64)]):
                opening_hz = found[0] * self.samp_rate
                if (nominal_hz := tone.nominal_near(opening_hz)) and abs(
                    opening_hz - nominal_hz
                ) < 2:
                    return nominal_hz
            for first in range(0, chunk.shape[1], window):
                found = tone.strongest_tone(chunk[:, first : first + window])
                if found and (nominal_hz := tone.nominal_near(found[0] * self.samp_rate)):
                    return nominal_hz
        return float(NOMINAL_FREQ.default)
