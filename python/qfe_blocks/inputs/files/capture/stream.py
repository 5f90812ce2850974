# SPDX-License-Identifier: GPL-3.0-or-later
"""One stream of a capture, as a recording."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ...sampled_values.assembly import Assembler, Run
from ...sampled_values.frames import AMPS_A_COUNT, LE_CHANNELS, VOLTS_A_COUNT, Samples
from ...sampled_values.layout import StreamId
from ...sampled_values.quality import QUESTIONABLE, SIMULATED, TEST
from ...sampled_values.rate import FREE_WRAP, STANDARD_RATES, Rate, RateFinder
from ...sampled_values.real_first import RealFirst
from ..source import CHUNK_SAMPLES, Channel, Chunk, Source
from .tally import Marked, Tally

_HOLD_S = 2.0  # a capture of several interfaces is written in turns
_CREDIBLE_STAMPS_S = (1e8, 1e10)  # 1973 to 2286; a clock that was never set starts in 1970
_SCALES = {"A": AMPS_A_COUNT, "V": VOLTS_A_COUNT, "": 1.0}
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MARKS = {QUESTIONABLE: "questionable", TEST: "test values", SIMULATED: "simulated"}


class Stream(Source):
    no_time_cause = "smpCnt and the packets' times do not show the sample rate; give it with --rate"

    def __init__(
        self,
        path: Path,
        identity: StreamId,
        name: str,
        finder: RateFinder,
        given_rate: float | None,
        batches: Callable[[], Iterator[dict[StreamId, Samples]]],
    ) -> None:
        super().__init__(path)
        self.format_name = f"APPID 0x{identity.app_id:04x} from {identity.source_mac}"
        self.station = name
        self._identity, self._batches = identity, batches
        found, top = finder.best_guess(), finder.top_count()
        self.samp_rate = given_rate or (float(found.samp_rate) if found else None)
        if found and not (given_rate and found.from_stamps):
            self._rate = found
        elif given_rate and found and found.dispute:
            self._rate = Rate(round(given_rate), found.wraps_at)
        else:
            # Without a rate, this only serves to put the samples in order.
            fallback = next((each for each in STANDARD_RATES if each > top), top + 1)
            rate = round(given_rate or fallback)
            self._rate = Rate(rate, rate if top < rate else max(FREE_WRAP, top + 1))

    def number_channels(self, first: int, qualified: bool) -> None:
        prefix = f"{self.station} " * qualified
        count = self._identity.channel_count
        if count == len(LE_CHANNELS):
            units = ["A" if name[0] == "I" else "V" for name in LE_CHANNELS]
            self.channels = [
                Channel(
                    first + n, prefix + name, unit, kind="current" if unit == "A" else "voltage"
                )
                for n, (name, unit) in enumerate(zip(LE_CHANNELS, units, strict=True))
            ]
        else:
            self.channels = [
                Channel(first + n, f"{prefix}CH{n + 1}", kind="unknown") for n in range(count)
            ]
            self._note(
                f"its {count} channels are not 9-2LE's eight, and the frames do not say which are "
                "voltages: the last live ones are taken unless --channels chooses, and values "
                "are counts (of 10 mV or 1 mA)"
            )

    def assembler(self) -> Assembler:
        return Assembler(self._rate, _HOLD_S)

    def take(self, tally: Tally) -> None:
        """Its length and start, and what is wrong with it."""
        assembler, rate = tally.assembler, self._rate
        self.sample_count = tally.received + assembler.lost
        runs_free = rate.wraps_at != rate.samp_rate
        start_s = tally.first_arrival_s if runs_free else (tally.first or 0) / rate.samp_rate
        if self.samp_rate and start_s and _CREDIBLE_STAMPS_S[0] < start_s < _CREDIBLE_STAMPS_S[1]:
            self.start_time = _EPOCH + timedelta(seconds=start_s)
        for grade, marked in sorted(tally.marked.items()):
            self._note_marked(grade, marked, tally.received)
        overruled = tally.real_first.overruled
        for applies, text in (
            (overruled, f"{overruled} simulated samples came beside real ones, and are left out"),
            (rate.warning, rate.warning + ", and --rate overrides it" * rate.from_stamps),
            (assembler.lost, f"{assembler.lost} samples are lost"),
            (assembler.dropped, f"{assembler.dropped} repeated or misplaced samples are dropped"),
            (
                assembler.stamp_jumps,
                "the packets' times jump where smpCnt does not, and are ignored",
            ),
            (tally.invalid, f"{tally.invalid} samples are marked invalid in some channel"),
            (
                tally.unsynchronised,
                "the merging unit is not synchronised: the frequency rests on its own clock, and "
                "the start may be half a second out",
            ),
        ):
            if applies:
                self._note(text)

    def _note_marked(self, grade: int, marked: Marked, received: int) -> None:
        channels = [self.channels[row] for row in sorted(marked.rows)]
        names = ", ".join(each.name.removeprefix(f"{self.station} ") for each in channels)
        start_s, stop_s = (each / self._rate.samp_rate for each in (marked.first, marked.stop))
        self._note(
            f"{marked.count} samples of {'all channels' if channels == self.channels else names} "
            f"are marked as {_MARKS[grade]}, between {start_s:.3f} and {stop_s:.3f} s, but kept"
        )
        if grade >= TEST and marked.count == received:
            self.is_simulated |= any(each.kind != "current" for each in channels)

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        rows = [channel.number - self.channels[0].number for channel in channels]
        scales = np.array([[_SCALES[channel.unit]] for channel in channels])
        # Whole chunks, because whoever looks for a sine looks at one chunk at a time.
        size = max(min(CHUNK_SAMPLES, self.sample_count or 0, 8 * CHUNK_SAMPLES // len(rows)), 1)
        left = self.sample_count or 0  # the file may have grown since it was measured
        values, start = np.full((len(rows), size), np.nan), None
        for run in self._runs():
            start = run.first if start is None else start
            at = run.first
            while at < run.stop:
                if at >= start + size:
                    yield Chunk(values[:, :left])
                    if (left := left - size) <= 0:
                        return
                    values, start = np.full_like(values, np.nan), start + size
                    continue
                stop = min(run.stop, start + size)
                piece = run.values[rows, at - run.first : stop - run.first]
                values[:, at - start : stop - start] = piece * scales
                at = stop
        if left > 0:
            yield Chunk(values[:, :left])

    def _runs(self) -> Iterator[Run]:
        real_first, assembler = RealFirst(self._identity), self.assembler()
        for batch in self._batches():
            if samples := real_first.take(batch):
                yield from assembler.add(samples)
        if samples := real_first.flush():
            yield from assembler.add(samples)
        yield from assembler.flush()

    def _note(self, text: str) -> None:
        self.warn(f"stream {self.station}: {text}")
