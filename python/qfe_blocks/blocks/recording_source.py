# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..core.setting import Setting, takes
from ..inputs.files.opening import read_recording
from ..inputs.files.radio.layout import CHANNEL_COUNT, SAMPLE_TYPE
from ..inputs.files.recording import CHANNELS, ENCODING, FILE_NOMINAL, FILE_RATE, FILE_WIRING
from ..inputs.files.sampling.resampling import low_passed, resampled
from ._base import WORK_DONE, Block, Buffers

PATH = Setting("path", "File", "A COMTRADE record, an audio file, a table or another recording.")
OUTPUT_RATE = Setting(
    "output_rate",
    "Output rate",
    "Resamples to this rate, so that a flowgraph need not know the file's.",
    None,
    unit="S/s",
    limits=(100, 1e7),
    grc_default="samp_rate",
)
# In GRC, the empty choice is "not given".
RAW_TYPE = replace(SAMPLE_TYPE, choices=("", *SAMPLE_TYPE.choices), grc_default="")
REPEAT = Setting(
    "repeat", "Repeat", "Starts again at the end, which the estimator sees as a phase jump.", False
)


@takes(
    PATH,
    CHANNELS,
    FILE_RATE,
    FILE_NOMINAL,
    FILE_WIRING,
    ENCODING,
    OUTPUT_RATE,
    REPEAT,
    RAW_TYPE,
    CHANNEL_COUNT,
)
class recording_source(Block):
    """One output for each chosen channel of a file, with NaN in its gaps. It is not paced.

    The arguments are those of `read_recording`, and `recording` is what that returned.
    Of mains hum it plays the fundamental, rebuilt from the harmonic that carries it.

    Attributes:
        samp_rate: Of the outputs.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        channels: Sequence[int | str] | str | None = CHANNELS.default,
        *,
        samp_rate: float | None = None,
        nominal_freq: float | None = None,
        wiring: str | None = None,
        encoding: str | None = ENCODING.default,
        output_rate: float | None = OUTPUT_RATE.default,
        repeat: bool = REPEAT.default,
        sample_type: str | None = None,
        channel_count: int | None = None,
    ) -> None:
        recording = read_recording(
            path,
            channels,
            samp_rate=samp_rate,
            nominal_freq=nominal_freq,
            wiring=wiring,
            encoding=encoding,
            sample_type=sample_type or None,
            channel_count=channel_count,
        )
        super().__init__(None, [np.float32] * len(recording.channels))
        self.recording, self.samp_rate, self._repeat = recording, recording.samp_rate, repeat
        if output_rate is not None:
            self.samp_rate = OUTPUT_RATE.check(output_rate)
        for warning in recording.warnings:
            self.warn_of_file(warning)
        self._chunks = self._play()
        self._waiting: NDArray[np.float32] = np.empty((0, 0), np.float32)

    def warn_of_file(self, text: str) -> None:
        self.log.warn(text)

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._waiting.size:
            self._waiting = next(self._chunks, self._waiting)
        count = min(len(outputs[0]), self._waiting.shape[1])
        for output, row in zip(outputs, self._waiting, strict=False):
            output[:count] = row[:count]
        self._waiting = self._waiting[:, count:]
        return count or WORK_DONE

    def _play(self) -> Iterator[NDArray[np.float32]]:
        recording, rate = self.recording, self.samp_rate
        while True:
            if rate == recording.samp_rate:
                yield from recording.carrier_chunks()
            else:
                timed = low_passed(recording.carrier_chunks(), recording.samp_rate, rate / 2)
                count, skews_s = (
                    math.ceil(recording.duration * rate),
                    [0.0] * len(recording.channels),
                )
                yield from resampled(timed, rate, count, skews_s, math.inf)
            if not self._repeat:
                return
