# SPDX-License-Identifier: GPL-3.0-or-later
"""A merging unit's stream, live from the process bus."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import settings as shared
from ..core.setting import Setting, takes
from ..inputs.live.stream_feed import Piece
from ..inputs.live.subscriber import INTERFACE, PERIOD, PHASE_VOLTAGES, STREAM, Subscriber
from ._base import Block, Buffers
from ._quality_tags import add_quality_tag
from ._time_tags import add_time_tags

_SYNCHRONISED_WITHIN_S = 4e-6  # what 9-2LE asks of a merging unit

CHANNELS = Setting(
    "channels", "Channels", "Of IA, IB, IC, IN, UA, UB, UC, UN, or numbers from 1.", PHASE_VOLTAGES
)
SAMP_RATE = replace(
    shared.SAMP_RATE,
    help="The stream must have it. By default the stream is waited for, and asked.",
    default=None,
    limits=(400, 200_000),
    grc_default="samp_rate",
)


@takes(INTERFACE, STREAM, CHANNELS, SAMP_RATE, PERIOD)
class sampled_values_source(Block):
    """One output for each chosen channel of an IEC 61850-9-2 stream, in volts or amperes.

    Lost frames, invalid values and a stream that has stopped give NaN. The first output carries
    the time of smpCnt in "rx_time" and "time_quality" tags. Each output tags a change of its own
    "input_quality": "good", "questionable", "test" or "simulated". It needs Linux and CAP_NET_RAW.

    Attributes:
        samp_rate: Of the outputs.

    Raises:
        OSError: The permission or the interface is missing, or without `samp_rate` the stream.
        ValueError: It is not clear which stream is meant, or that lacks a channel.
    """

    def __init__(
        self,
        interface: str,
        stream: str = STREAM.default,
        channels: Sequence[int | str] | str = CHANNELS.default,
        *,
        samp_rate: float | None = SAMP_RATE.default,
        period: float = PERIOD.default,
    ) -> None:
        if isinstance(channels, str):
            channels = [name.strip() for name in channels.split(",")]
        if not channels:
            raise ValueError("channels is empty")
        if samp_rate is not None and SAMP_RATE.check(samp_rate) % 1:
            raise ValueError(f"samp_rate must be a whole number, not {samp_rate}")
        period_s = PERIOD.check(period)
        super().__init__(None, [np.float32] * len(channels))
        stated = None if samp_rate is None else int(samp_rate)
        self.subscriber = Subscriber(interface, stream, channels, stated, self.notify)
        self.subscriber.period_s = period_s
        self._tagged: tuple[int, int, bool] | None = None
        self._graded: tuple[int, tuple[int, ...]] | None = None  # None while all is good
        try:
            self.samp_rate: int = self.settle_rate(stated)
        except BaseException:
            self.close()
            raise

    def settle_rate(self, stated: int | None) -> int:
        """The constructor's last step. Without a stated rate, it waits for the stream."""
        return stated or self.subscriber.find(patient=False).rate.samp_rate

    def close(self) -> None:
        """Stop listening for good, once the flowgraph has ended."""
        self.subscriber.close()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        subscriber, count = self.subscriber, 0
        if not (subscriber.feed and subscriber.feed.pieces):
            subscriber.listen()
        feed = subscriber.feed
        while feed and feed.pieces and (room := len(outputs[0]) - count):
            piece = feed.pieces.popleft()
            if piece.values.shape[1] > room:
                rest = Piece(
                    piece.values[:, room:], piece.utc_samples + room, piece.locked, piece.quality
                )
                feed.pieces.appendleft(rest)
            if feed.is_dated:
                self._date(piece, self._native.nitems_written(0) + count)
            if self._graded or any(piece.quality):
                self._grade(piece, self._native.nitems_written(0) + count)
            values = piece.values[:, :room]
            for output, row, scale in zip(outputs, values, subscriber.scales, strict=True):
                output[count : count + len(row)] = scale * row
            count += values.shape[1]
        return count

    def _grade(self, piece: Piece, offset: int) -> None:
        """At each change, and once a second unless all is good, for a block that joins late."""
        state = piece.utc_samples // self.samp_rate, piece.quality
        if state != self._graded:
            self._graded = state if any(piece.quality) else None
            for port, grade in enumerate(piece.quality):
                add_quality_tag(self, port, offset, grade)

    def _date(self, piece: Piece, offset: int) -> None:
        """Once a second, and at each change."""
        second, samples = divmod(piece.utc_samples, self.samp_rate)
        state = second, piece.utc_samples - offset, piece.locked
        if state != self._tagged:
            self._tagged = state
            add_time_tags(
                self,
                offset,
                second,
                samples / self.samp_rate,
                source="sampled_values",
                locked=piece.locked,
                uncertainty_s=_SYNCHRONISED_WITHIN_S if piece.locked else math.inf,
            )
