# SPDX-License-Identifier: GPL-3.0-or-later
"""Which stream of sampled values to follow, and at what rate it runs."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..._text import inert
from ..sampled_values.frames import Samples
from ..sampled_values.layout import StreamId
from ..sampled_values.rate import FREE_WRAP, Rate, RateFinder
from ..sampled_values.real_first import RealFirst, distinct
from .stream_feed import SILENT_AFTER_S

_ROLL_CALL_S = 0.3  # every stream is heard within this
_LONGEST_S = 2.2  # smpCnt has wrapped twice, if it ever does
_MOST_STREAMS, _MOST_LISTED = 64, 8


class Found(NamedTuple):
    stream: StreamId
    rate: Rate
    heard: list[Samples]
    real_first: RealFirst  # for the batches that follow


class StreamSearch:
    """`wanted` is a stream, or text: an svID, an APPID, a MAC address, or several, with commas."""

    def __init__(self, wanted: str | StreamId, samp_rate: int | None) -> None:
        self._wanted, self._samp_rate = wanted, samp_rate
        self.others: dict[StreamId, None] = {}
        self.heard: dict[StreamId, None] = {}
        self._batches: list[Mapping[StreamId, Samples]] = []  # until the stream is chosen
        self._chosen: RealFirst | None = None
        self._samples: list[Samples] = []
        self._finder, self._since_s = RateFinder(), 0.0

    def add(self, batch: Mapping[StreamId, Samples], now_s: float) -> Found | None:
        """Raises ValueError if the choice is not clear, or the rate is unknown or not as stated."""
        if not self.heard:
            self._since_s = now_s
        for stream in batch:
            if not self._matches(stream):
                if len(self.others) < _MOST_STREAMS:
                    self.others[stream] = None
            elif len(self.heard) < _MOST_STREAMS:
                self.heard[stream] = None
        if not self.heard:
            return None
        self._batches.append(batch)
        if now_s - self._since_s < _ROLL_CALL_S:
            return None
        chosen = self._chosen = self._chosen or RealFirst(self._choose())
        for samples in filter(None, map(chosen.take, self._batches)):
            self._keep(samples)
        self._batches.clear()
        if not self._finder.rate and now_s - self._since_s < _LONGEST_S:
            return None
        return Found(chosen.stream, self._rate(chosen.stream), self._samples, chosen)

    def _keep(self, samples: Samples) -> None:
        """A false start is no loss: libiec61850's example pauses for 1.1 s after one burst."""
        self._finder.add(samples)
        kept = self._samples
        if kept and samples.arrival_s[0] - kept[-1].arrival_s[-1] > SILENT_AFTER_S:
            kept.clear()
        kept.append(samples)

    def _matches(self, stream: StreamId) -> bool:
        if isinstance(self._wanted, StreamId):
            return stream.is_same_stream(self._wanted)
        addresses = f"0x{stream.app_id:04x}", stream.source_mac, stream.destination_mac
        # Earlier releases named a stream by its state too.
        names = [stream.name + state for state in ("", " [test]", " [simulated]")]
        return self._wanted in ("", *names) or all(
            term in (stream.sv_id, *names) or term.lower() in addresses
            for term in self._wanted.split(",")
        )

    def _choose(self) -> StreamId:
        """Never by chance: which one is heard first differs from run to run."""
        streams = distinct(self.heard)
        if len(streams) > 1:
            raise ValueError(
                f"there are {len(streams)} streams: {listed(streams)}. Choose one by its svID, "
                "APPID or address (--sv-stream, or the block's stream)"
            )
        return streams[0]

    def _rate(self, stream: StreamId) -> Rate:
        stated, name = self._samp_rate, inert(stream.name)
        found = self._finder.best_guess() if self._samples else None
        if found and stated in (None, found.samp_rate):
            return found
        if not stated:
            raise ValueError(f"cannot tell the sample rate of {name}; state it (--rate)")
        if found:
            raise ValueError(
                f"{name} runs at {found.samp_rate} S/s, not {stated}, and every frequency would "
                f"be wrong. Start again with the sample rate {found.samp_rate}"
            )
        return Rate(stated, stated if self._finder.top_count() < stated else FREE_WRAP)


def described(stream: StreamId) -> str:
    return f"{inert(stream.name)} (0x{stream.app_id:04x} from {stream.source_mac})"


def listed(streams: Iterable[StreamId]) -> str:
    texts = sorted(set(map(described, streams)))
    return ", ".join(texts[:_MOST_LISTED] + ["..."] * (len(texts) > _MOST_LISTED))
