# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams interleaved binary samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..source import CHUNK_SAMPLES, Channel, Chunk, RecordingError, Source

MOST_SAMPLES = 1 << 35
_CHUNK_BYTES = 1 << 22
COMPLEX_WARNING = (
    "the samples are complex; their real part is read, which is right only if the signal was "
    "not shifted in frequency"
)


@dataclass(frozen=True)
class Run:
    first_byte: int | None  # None for a gap
    sample_count: int


class InterleavedFile(Source):
    """Of complex samples it gives the real part, after a shift up by `_shift_turns` a sample."""

    _shift_turns = 0.0

    def _lay_out(
        self, data_path: Path, word: np.dtype[Any], is_complex: bool, count: int, runs: list[Run]
    ) -> None:
        self._data_path, self._word, self._runs = data_path, word, runs
        self._words_a_sample = 2 if is_complex else 1
        self.channels = [Channel(n + 1) for n in range(count)]
        self.sample_count = sum(run.sample_count for run in runs)
        if not self.sample_count:
            raise RecordingError(self.path, "it holds no samples")
        if self.sample_count > MOST_SAMPLES:
            raise RecordingError(self.path, f"over the limit of {MOST_SAMPLES:,} samples")

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        columns = [channel.number - 1 for channel in channels]
        shape = (len(self.channels), self._words_a_sample)
        frame_bytes = shape[0] * shape[1] * self._word.itemsize
        step, done = min(CHUNK_SAMPLES, _CHUNK_BYTES // frame_bytes), 0
        with self._data_path.open("rb") as file:
            for run in self._runs:
                file.seek(run.first_byte or 0)
                for first in range(0, run.sample_count, step):
                    count = min(step, run.sample_count - first)
                    if run.first_byte is None:
                        yield Chunk(np.full((len(columns), count), np.nan, np.float32))
                    elif len(data := file.read(count * frame_bytes)) == count * frame_bytes:
                        words = np.frombuffer(data, self._word).reshape(count, *shape)
                        yield Chunk(self._real(words[:, columns].T, done))
                    else:
                        place = f"after sample {done}"
                        raise RecordingError(self.path, "cut off while read", place)
                    done += count

    def _real(self, words: Any, first: int) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = words.astype(np.float32, order="C")
            if self._word.kind == "u" and self._words_a_sample == 2:
                parts -= 2.0 ** (8 * self._word.itemsize - 1)
            values = parts[0]
            if self._shift_turns:
                angles = 2 * np.pi * self._shift_turns * (first + np.arange(values.shape[1]))
                values = values * np.cos(angles) - parts[1] * np.sin(angles)
        return np.where(np.isfinite(values), values, np.nan)
