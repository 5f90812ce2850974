# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a stream of sampled values on an interface, and follows it through its absences."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..._text import inert
from ...core.setting import Setting
from ..sampled_values.frames import AMPS_A_COUNT, LE_CHANNELS, VOLTS_A_COUNT, FrameParser, Samples
from ..sampled_values.layout import StreamId
from ..sampled_values.real_first import RealFirst
from .frame_wait import await_samples
from .process_bus import ProcessBus
from .stream_feed import SILENT_AFTER_S, StreamFeed
from .stream_search import Found, StreamSearch, listed

INTERFACE = Setting("interface", "Interface", "The network interface, such as eth1.")
STREAM = Setting(
    "stream", "Stream", "Of several streams: its svID, APPID (0x4000) or MAC address.", ""
)
LONGEST_PERIOD_S = 0.05
PERIOD = Setting(
    "period",
    "Period",
    "Frames are taken this often. Shorter lowers the latency, and costs more CPU.",
    0.005,
    unit="s",
    limits=(0.001, LONGEST_PERIOD_S),
)
PHASE_VOLTAGES = ("UA", "UB", "UC")

_PATIENCE_S = 5.0
_WAIT_S = 0.02
_MOST_FRAMES = 1000
_GONE_AFTER_S = 2.0  # long enough to have been given another rate


class Subscriber:
    """Call `listen` again and again. Once the stream is found, `feed` has its samples.

    Attributes:
        period_s: The time from one batch of frames to the next.
        unhurried: Set it to tell how many of the coming samples to gather instead, or 0.
    """

    def __init__(
        self,
        interface: str,
        stream: str,
        channels: Sequence[int | str],
        samp_rate: int | None,
        notify: Callable[[str], None],
    ) -> None:
        self._wanted, self._channels, self._notify = stream, channels, notify
        self._bus, self._parser = ProcessBus(interface), FrameParser()
        self._search: StreamSearch | None = StreamSearch(stream, samp_rate)
        self._opened_s = self._listened_s = time.monotonic()
        self._is_missed = False
        self.period_s: float = PERIOD.default
        self.unhurried: Callable[[], int] = lambda: 0
        self._last: tuple[Samples, int] | None = None  # the last batch, and its count of frames
        self._real_first: RealFirst | None = None
        self.feed: StreamFeed | None = None
        self.names: tuple[str, ...] = ()
        self.units: tuple[str, ...] = ()
        self.scales: tuple[float, ...] = ()

    @property
    def stream(self) -> StreamId | None:
        return self._real_first.stream if self._real_first else None

    def find(self, patient: bool) -> StreamFeed:
        """Raises OSError after some seconds without the stream, unless `patient`."""
        while not self.feed:
            self._take()
            if patient:
                self._tell_of_absence()
            elif absence := self._absence():
                raise OSError(absence)
        return self.feed

    def listen(self) -> None:
        """Returns within a few hundredths of a second. Raises ValueError for an unusable stream."""
        self._take()
        self._tell_of_absence()

    def waiting_samples(self) -> NDArray[np.float64]:
        """A look at what `find` has heard, in `units`, with 0 where it is missing."""
        pieces = [piece.values for piece in self.feed.pieces] if self.feed else []
        counts = np.hstack([np.empty((len(self.scales), 0)), *pieces])
        return np.nan_to_num(counts * np.array(self.scales)[:, None])

    def close(self) -> None:
        self._bus.close()

    def _take(self) -> None:
        self._let_gather()
        frames, arrivals_s = self._bus.receive(_WAIT_S, _MOST_FRAMES)
        now_s = time.monotonic()
        if len(frames) < _MOST_FRAMES:
            self._listened_s = now_s
        if not frames and self._bus.was_replaced():
            with suppress(OSError):  # it is not up yet
                former, self._bus = self._bus, ProcessBus(self._bus.interface)
                former.close()
        batch = self._parser.parse(frames, arrivals_s)
        if self._search and (found := self._search.add(batch, now_s)):
            self._search = None
            self._begin(found, now_s)
        elif self.feed and self._real_first and not (self._search and self._search.heard):
            samples = self._real_first.take(batch)
            self._follow(self.feed, self._real_first.stream, samples, now_s)
            if samples and len(frames) < _MOST_FRAMES and not self.feed.is_holding:
                self._last = samples, len(frames)

    def _let_gather(self) -> None:
        """A batch costs far more than a frame, and nothing waits on the search."""
        last, self._last = self._last, None
        if not (last and self.unhurried()):  # which may be known only once that batch is dealt with
            step_s = _WAIT_S if self._search else self.period_s
            if (early_s := self._listened_s + step_s - time.monotonic()) > 0:
                time.sleep(early_s)
        if last and self.feed and (count := self.unhurried()):
            (samples, frame_count), rate = last, self.feed.rate.samp_rate
            count = min(count, round(LONGEST_PERIOD_S * rate))
            has_frames = self._bus.has_frames
            await_samples(count, rate, samples.arrival_s, frame_count, has_frames, self.period_s)

    def _begin(self, found: Found, now_s: float) -> None:
        if self.feed:
            self.feed.restart(found.rate)
        else:
            rows = self._choose_channels(found.stream)
            self.feed = StreamFeed(found.rate, rows, self._notify)
        self._real_first = found.real_first
        if found.rate.warning:
            self._notify(f"stream {inert(found.stream.name)}: {found.rate.warning}")
        for samples in found.heard:
            self.feed.add(samples, now_s)
        self.feed.keep_pace(now_s)

    def _follow(
        self, feed: StreamFeed, stream: StreamId, samples: Samples | None, now_s: float
    ) -> None:
        if samples:
            feed.add(samples, now_s)
        feed.keep_pace(now_s)
        if feed.silent_s > _GONE_AFTER_S and not self._search:
            self._search = StreamSearch(stream, feed.rate.samp_rate)

    def _choose_channels(self, stream: StreamId) -> list[int]:
        numbers = [str(number + 1) for number in range(stream.channel_count)]
        is_le = stream.channel_count == len(LE_CHANNELS)
        names = LE_CHANNELS if is_le else numbers
        known = {key: row for keys in (numbers, names) for row, key in enumerate(keys)}
        for channel in self._channels:
            if str(channel).upper() not in known:
                raise ValueError(
                    f"{inert(stream.name)} has no channel {channel!r}; choose the channels from "
                    f"{', '.join(LE_CHANNELS) + ' or ' if is_le else ''}1 to {len(numbers)}"
                )
        rows = [known[str(channel).upper()] for channel in self._channels]
        if len(set(rows)) < len(rows):
            raise ValueError(f"channels must differ, not {list(self._channels)}")
        kinds = {"I": ("A", AMPS_A_COUNT), "U": ("V", VOLTS_A_COUNT)}
        self.names = tuple(names[row] if is_le else f"CH{names[row]}" for row in rows)
        measures = (kinds.get(name[0], ("counts", 1.0)) for name in self.names)
        self.units, self.scales = zip(*measures, strict=True)
        return rows

    def _absence(self) -> str:
        """Why there are no samples; empty if there are, or if it is too early to say."""
        interface, search = self._bus.interface, self._search
        if self.feed and self.stream:
            is_silent = self.feed.silent_s > SILENT_AFTER_S
            return f"{inert(self.stream.name)} has stopped on {interface}" * is_silent
        if not search or search.heard or self._listened_s - self._opened_s < _PATIENCE_S:
            return ""
        if search.others:
            return f"no stream {self._wanted!r} on {interface}, only {listed(search.others)}"
        if self._parser.malformed:
            return f"the sampled values on {interface} are malformed, or are not those of 9-2LE"
        return (
            f"no sampled values came on {interface} in {_PATIENCE_S:g} s, although it was asked "
            "for every VLAN (promiscuous mode). The link may be dead, or a switch or a virtual "
            "machine's host may not pass the stream's VLAN and multicast address"
        )

    def _tell_of_absence(self) -> None:
        absence = self._absence()
        if absence and not self._is_missed:
            self._notify(f"{absence}. Waiting for the stream.")
        elif self._is_missed and self.feed and not absence:
            self._notify("the stream is coming in")
        self._is_missed = bool(absence) or (self._is_missed and not self.feed)
