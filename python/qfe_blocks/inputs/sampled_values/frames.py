# SPDX-License-Identifier: GPL-3.0-or-later
"""From Ethernet frames to each stream's samples. Frames of one layout are decoded together."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import Asdu, MalformedError, StreamId, layout_of
from .quality import QUESTIONABLE, SIMULATED, TEST

# 9-2LE's data set. Others of IEC 61869-9 share its scales, and put currents first too, but their
# frames do not say how many there are.
LE_CHANNELS = ("IA", "IB", "IC", "IN", "UA", "UB", "UC", "UN")
AMPS_A_COUNT, VOLTS_A_COUNT = 0.001, 0.01

_VALIDITY, _QUESTIONABLE, _TEST = 0x3, 0x3, 0x800
_MOST_LAYOUTS = 256


class Samples(NamedTuple):
    """Of one stream, in the order of their arrival."""

    smp_cnt: NDArray[np.int64]
    arrival_s: NDArray[np.float64]
    smp_synch: NDArray[np.uint8]  # 0: not synchronised, 1: to a local clock, 2: to a global one
    values: NDArray[np.float64]  # in counts, one row a channel; NaN where invalid
    quality: NDArray[np.uint8]  # each value's grade
    stated_rate: int | None = None


class _Reading:
    """How to pick one stream's ASDUs out of frames of one layout."""

    def __init__(self, asdus: Sequence[Asdu], mask: bytes) -> None:
        self.mask = np.frombuffer(mask + b"\0", np.uint8)  # the layout's, for a row of `_table`
        self.stream, self.stated_rate = asdus[0].stream, asdus[0].stated_rate
        # Words of four bytes: smpCnt, smpSynch, and then each value and its quality.
        self.columns = np.array(
            [[*_word(each.smp_cnt), *_word(each.smp_synch), *each.data] for each in asdus]
        )


def _word(span: range) -> list[int]:
    """Column -1 is a zero that `_table` puts after each frame."""
    return [-1] * (4 - len(span)) + list(span)


class FrameParser:
    """Takes any bytes. `malformed` counts the frames of sampled values that it could not read."""

    def __init__(self) -> None:
        self.malformed = 0
        self._layout_count = 0
        # By the frame's length, the layout's mask, and the frame's bits under that mask.
        self._known: dict[int, dict[int, dict[int, tuple[_Reading, ...]]]] = {}

    def parse(
        self, frames: Sequence[bytes], arrivals_s: Sequence[float]
    ) -> dict[StreamId, Samples]:
        """`arrivals_s`: when each frame came, in UTC seconds."""
        pieces: dict[StreamId, list[tuple[NDArray[Any], NDArray[Any], int | None]]] = {}
        for readings, numbers, table in self._by_layout(frames):
            for reading in readings:
                asdus, width = reading.columns.shape
                words = table.take(reading.columns, axis=1).reshape(-1, width).view(">u4")
                piece = numbers.repeat(asdus), words, reading.stated_rate
                pieces.setdefault(reading.stream, []).append(piece)
        stamps_s = np.asarray(arrivals_s, float)
        return {each: _samples(found, stamps_s, each.simulated) for each, found in pieces.items()}

    def _by_layout(
        self, frames: Sequence[bytes]
    ) -> Iterator[tuple[tuple[_Reading, ...], NDArray[Any], NDArray[np.uint8]]]:
        """How to read a layout, the numbers of its frames, and their table."""
        if len(set(map(len, frames))) == 1 and (readings := self._known_readings(frames[0])):
            table = _table(frames)  # usually all are alike, and need no look one by one
            if not ((table ^ table[0]) & readings[0].mask).any():
                yield readings, np.arange(len(frames)), table
                return
        alike: dict[tuple[_Reading, ...], list[int]] = {}
        for number, frame in enumerate(frames):
            if readings := self._known_readings(frame) or self._new_readings(frame):
                alike.setdefault(readings, []).append(number)
        for readings, numbers in alike.items():
            yield readings, np.array(numbers), _table([frames[number] for number in numbers])

    def _known_readings(self, frame: bytes) -> tuple[_Reading, ...]:
        if masks := self._known.get(len(frame)):
            bits = int.from_bytes(frame, "big")
            for mask, layouts in masks.items():
                if readings := layouts.get(bits & mask):
                    return readings
        return ()

    def _new_readings(self, frame: bytes) -> tuple[_Reading, ...]:
        try:
            layout = layout_of(frame)
        except MalformedError:
            self.malformed += 1
            return ()
        if layout is None:
            return ()
        streams: dict[StreamId, list[Asdu]] = {}
        for asdu in layout.asdus:
            streams.setdefault(asdu.stream, []).append(asdu)
        readings = tuple(_Reading(asdus, layout.mask) for asdus in streams.values())
        if self._layout_count == _MOST_LAYOUTS:
            self._known, self._layout_count = {}, 0
        self._layout_count += 1
        mask = int.from_bytes(layout.mask, "big")
        layouts = self._known.setdefault(len(frame), {}).setdefault(mask, {})
        layouts[int.from_bytes(frame, "big") & mask] = readings
        return readings


def _table(frames: Sequence[bytes]) -> NDArray[np.uint8]:
    """One row for each of frames of equal length."""
    return np.frombuffer(b"\0".join([*frames, b""]), np.uint8).reshape(len(frames), -1)


def _samples(
    pieces: Sequence[tuple[NDArray[Any], NDArray[Any], int | None]],
    stamps_s: NDArray[np.float64],
    simulated: bool,
) -> Samples:
    order, words, stated_rate = pieces[0]
    if len(pieces) > 1:
        order = np.concatenate([piece[0] for piece in pieces])
        by_arrival = np.argsort(order, kind="stable")
        order, words = order[by_arrival], np.vstack([piece[1] for piece in pieces])[by_arrival]
    values, flags = words[:, 2::2].T.astype(np.int32).astype(float), words[:, 3::2].T
    quality = np.zeros(values.shape, np.uint8)
    if (flags & (_VALIDITY | _TEST)).any():
        validity = flags & _VALIDITY
        # The editions of the standard disagree on which of the two other codes means invalid.
        values[(validity != 0) & (validity != _QUESTIONABLE)] = np.nan
        quality[validity == _QUESTIONABLE] = QUESTIONABLE
        quality[flags & _TEST != 0] = TEST
    if simulated:
        quality[:] = SIMULATED
    counts, synch = words[:, 0].astype(np.int64), words[:, 1].astype(np.uint8)
    return Samples(counts, stamps_s[order], synch, values, quality, stated_rate)
