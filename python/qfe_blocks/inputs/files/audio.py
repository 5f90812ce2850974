# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, FLAC, MP3, Ogg and their kin."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from .riff import Samples, find_samples
from .source import CHUNK_SAMPLES, Channel, Chunk, RecordingError, Source

MOST_SAMPLES = 1 << 35
_LOSSY = ("MP3", "OGG")
# The usual samples: the bytes of one, and the type of the word that ends with it.
_WORDS = {"PCM_16": (2, "<i2"), "PCM_24": (3, "<i4"), "PCM_32": (4, "<i4"), "FLOAT": (4, "<f4")}


class AudioFile(Source):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as raw:
            self._samples = find_samples(raw)
        with self._open() as file:
            container = self._samples.container if self._samples else file.format
            self.format_name = f"{container} {file.subtype}"
            self.channels = [Channel(n + 1) for n in range(file.channels)]
            self.samp_rate, self.sample_count = float(file.samplerate), file.frames
            if self._samples and self._samples.warning:
                self.warn(self._samples.warning)
            if re.search(r"^ *(data|SSND) : \d+ \(should be", file.extra_info, re.MULTILINE):
                self.warn("the header declares more samples than the file holds; it may be cut off")
            if file.format in _LOSSY:
                self.sample_count = self._decoded_count(file)
            if self.sample_count > MOST_SAMPLES:
                cause = f"the length is unstated or over the limit of {MOST_SAMPLES:,} samples"
                raise RecordingError(path, cause, "header")

    def _decoded_count(self, file: soundfile.SoundFile) -> int:
        """An MP3's stated length may be an estimate, and an Ogg that was cut off has none."""
        count, frames = 0, np.empty((1 << 12, file.channels), np.float32)
        with suppress(RuntimeError):
            while count <= MOST_SAMPLES and (got := len(file.read(out=frames))):
                count += got
        if count < 0.99 * file.frames or "end-of-stream" in file.extra_info.lower():
            self.warn("it ends before its stated length; it may be cut off or damaged")
        return count

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        most_frames, found = CHUNK_SAMPLES // -(-len(self.channels) // 8), self._samples
        if found and found.subtype in _WORDS and found.byte_order == "little":
            return self._read_directly(found, channels, most_frames)
        return self._read_decoded(channels, most_frames)

    def _read_directly(
        self, found: Samples, channels: Sequence[Channel], most_frames: int
    ) -> Iterator[Chunk]:
        """Several times as fast as through libsndfile, and with the same values."""
        width, word = _WORDS[found.subtype][0], np.dtype(_WORDS[found.subtype][1])
        frame_bytes, spare = width * found.channel_count, word.itemsize - width
        scale = np.float32(1 if word.kind == "f" else 2.0 ** (1 - 8 * word.itemsize))
        buffer, total = bytearray(spare + most_frames * frame_bytes), self.sample_count or 0
        with self.path.open("rb") as file:
            file.seek(found.first_byte)
            for first in range(0, total, most_frames):
                count = min(most_frames, total - first)
                size = count * frame_bytes
                if file.readinto(memoryview(buffer)[spare : spare + size]) < size:
                    raise RecordingError(self.path, "cut off while read", f"after sample {first}")
                values = np.empty((len(channels), count), np.float32)
                for row, channel in zip(values, channels, strict=True):
                    offset = (channel.number - 1) * width
                    words: NDArray[Any] = np.ndarray(count, word, buffer, offset, frame_bytes)
                    row[:] = words & -256 if spare else words
                with np.errstate(invalid="ignore"):
                    values *= scale
                yield Chunk(values)

    def _read_decoded(self, channels: Sequence[Channel], most_frames: int) -> Iterator[Chunk]:
        count, total = 0, self.sample_count or 0
        with self._open() as file:
            frames = np.empty((most_frames, file.channels), np.float32)
            while count < total:
                try:
                    got = file.read(out=frames[: total - count])
                except RuntimeError:
                    got = frames[:0]
                if not len(got):
                    cause = f"damaged or cut off; the header declares {file.frames} samples"
                    raise RecordingError(self.path, cause, f"after sample {count}")
                count += len(got)
                yield Chunk(np.stack([got[:, channel.number - 1] for channel in channels]))

    @contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        with ExitStack() as stack:
            try:
                if found := self._samples:
                    span = stack.enter_context(_Span(self.path, found.first_byte, found.byte_count))
                    form = (found.samp_rate, found.channel_count, found.subtype, found.byte_order)
                    file = soundfile.SoundFile(span, "r", *form, "RAW")
                else:
                    file = _Sequential(os.fsencode(self.path))
            except RuntimeError as error:
                cause = f"not readable as audio ({getattr(error, 'error_string', error)})"
                raise RecordingError(self.path, cause, "header") from None
            yield stack.enter_context(file)


class _Sequential(soundfile.SoundFile):
    """soundfile seeks after every read if it can, and a seek garbles the next MP3 frames."""

    def seekable(self) -> bool:
        return False


class _Span(io.FileIO):
    """A part of a file, which libsndfile takes for a whole one."""

    def __init__(self, path: Path, first_byte: int, byte_count: int) -> None:
        super().__init__(path)
        self._first, self._count = first_byte, byte_count
        self.seek(0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (0, self.tell(), self._count)[whence]
        return super().seek(self._first + origin + offset) - self._first

    def tell(self) -> int:
        return super().tell() - self._first
