# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare little-endian samples, as GNU Radio's File Sink writes them."""

from pathlib import Path

import numpy as np

from ..source import RecordingError
from .fit import CLEAR, Fit, are_floats, best_fit, fit_of, numbers_of
from .interleaved import COMPLEX_WARNING, InterleavedFile, Run
from .layout import TYPE_OF_SUFFIX, Layout

_WINDOW_BYTES = (1 << 16, 1 << 21)
_USUAL_RATE = 8000
_BEYOND_DOUBT = 0.95  # a wave that a wrong type has squared keeps 0.81 of its power in one line


class RawFile(InterleavedFile):
    lacks_times = True

    def __init__(self, path: Path, layout: Layout, samp_rate: float | None) -> None:
        super().__init__(path)
        self.samp_rate, self._size = samp_rate, path.stat().st_size
        sample_type = layout.sample_type or TYPE_OF_SUFFIX.get(path.suffix.lower(), "float32")
        count = int(layout.channel_count or 1)
        windows = self._windows()
        if samp_rate is None:
            guess = next(filter(None, (best_fit(data, None) for data in windows)), None)
            self.no_time_cause = _what_it_seems(guess, path)
            if not (guess or layout or path.suffix.lower() in TYPE_OF_SUFFIX):
                raise RecordingError(path, self.no_time_cause)
            if guess and not layout and sample_type != "complex64":
                sample_type, count = guess.sample_type, guess.channel_count
        self.format_name = f"raw {sample_type}"
        is_complex = sample_type == "complex64"
        word = np.dtype("float32" if is_complex else sample_type).newbyteorder("<")
        frames, spare = divmod(self._size, np.dtype(sample_type).itemsize * count)
        self._lay_out(path, word, is_complex, count, [Run(0, frames)])
        if samp_rate is not None or layout:
            self._check(windows, word.name, count * (1 + is_complex), _named(sample_type, count))
        if is_complex:
            self.warn(COMPLEX_WARNING)
        if spare:
            self.warn("it ends in the middle of a sample, and may be cut off")

    def _windows(self) -> list[bytes]:
        """From the start, the middle and the end, since the supply may be off in some."""
        size = int(np.clip(32 * (self.samp_rate or _USUAL_RATE), *_WINDOW_BYTES))
        last, windows = max(self._size - size, 0), []
        with self.path.open("rb") as file:
            for start in sorted({0, last // 16 * 8, last // 8 * 8}):
                file.seek(start)
                windows.append(file.read(size))
        return windows

    def _check(self, windows: list[bytes], word: str, count: int, name: str) -> None:
        numbers = [numbers_of(data, word) for data in windows]
        fits = [fit_of(values, word, count) for values in numbers]
        if word == "float32" and any(self._shows_mains(fit) for fit in fits):
            return
        for data, fit in zip(windows, fits, strict=True):
            if fit.mean_purity > _BEYOND_DOUBT and self._shows_mains(fit) and not are_floats(data):
                return
            if guess := best_fit(data, self.samp_rate):
                if self._holds_against(fit, guess):
                    return
                raise RecordingError(
                    self.path,
                    f"its samples do not look like {name}, but like "
                    f"{_named(guess.sample_type, guess.channel_count)}; give {_flags(guess)}",
                )
        if all(values is None for values in numbers):
            cause = f"its bytes are not {word} samples; give the right --sample-type"
            raise RecordingError(self.path, cause)
        if word[0] != "f" and all(are_floats(data) for data in windows):
            cause = f"its samples do not look like {word}; give --sample-type float32"
            raise RecordingError(self.path, cause)
        self.warn(
            f"it is read as {name}, which no clear wave confirms; "
            "if that is wrong, so is the result (--sample-type, --channel-count)"
        )

    def _shows_mains(self, fit: Fit) -> bool:
        return fit.is_mains(self.samp_rate) and not fit.is_staggered

    def _holds_against(self, fit: Fit, guess: Fit) -> bool:
        if fit.purity < max(CLEAR, guess.purity - 0.1):
            return False
        if fit.sample_type[0] != "f" and guess.sample_type[0] == "f":
            return False
        # Frames of one size give one frequency.
        return fit.frame_bytes == guess.frame_bytes or self._shows_mains(fit)


def _what_it_seems(guess: Fit | None, path: Path) -> str:
    if not guess:
        half = ""
        if path.suffix.lower() == ".dat":
            half = f"; if it is half of a COMTRADE record, {path.stem}.cfg is missing"
        return (
            f"it is binary, and of no format that is known here{half}. If it holds raw samples, "
            "as from a File Sink, give --rate, --sample-type and --channel-count"
        )
    return (
        f"it seems to hold raw samples, {_named(guess.sample_type, guess.channel_count)} with "
        f"about {1 / guess.turns:.3g} samples a cycle, and states no rate; "
        f"give the sample rate with --rate, and {_flags(guess)}"
    )


def _named(sample_type: str, count: int) -> str:
    return f"{count} channel{'s' * (count > 1)} of {sample_type}"


def _flags(fit: Fit) -> str:
    return f"--sample-type {fit.sample_type} --channel-count {fit.channel_count}"
