# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture of IEC 61850-9-2. Each stream in it is a part, with a rate and a start of its own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...sampled_values.frames import FrameParser, Samples
from ...sampled_values.layout import StreamId
from ...sampled_values.rate import RateFinder
from ...sampled_values.real_first import distinct
from ..sampling.survey import MOST_FILLED_SAMPLES
from ..source import RecordingError, Source
from .packets import frame_batches
from .stream import Stream
from .tally import Tally

_MOST_STREAMS = 64


class CaptureFile(Source):
    has_streams = True
    mixed_parts_cause = "choose channels of one stream; each has its own clock"

    def __init__(self, path: Path, container: str, samp_rate: float | None = None) -> None:
        super().__init__(path)
        self.format_name = f"IEC 61850-9-2 in {container}"
        finders = self._find_streams()
        self.channels = []
        streams: dict[StreamId, Stream] = {}
        names = _names(distinct(finders))
        for identity, name in names.items():
            finder = _best_finder(identity, finders)
            streams[identity] = stream = Stream(
                path, identity, name, finder, samp_rate, self._batches
            )
            stream.number_channels(len(self.channels) + 1, qualified=len(names) > 1)
            self.channels += stream.channels
        self.parts = list(streams.values())
        self._measure(streams)

    def _batches(self, parser: FrameParser | None = None) -> Iterator[dict[StreamId, Samples]]:
        parser = parser or FrameParser()
        with self.path.open("rb") as file:
            for frames, stamps_s in frame_batches(file, self.warn):
                yield parser.parse(frames, stamps_s)

    def _find_streams(self) -> dict[StreamId, RateFinder]:
        parser = FrameParser()
        finders: dict[StreamId, RateFinder] = {}
        for batch in self._batches(parser):
            for identity, samples in batch.items():
                if identity in finders or len(finders) < _MOST_STREAMS:
                    finders.setdefault(identity, RateFinder()).add(samples)
                else:
                    self.warn(f"only its first {_MOST_STREAMS} streams are read")
        if parser.malformed:
            self.warn(
                f"{parser.malformed} frames of sampled values are broken, captured in part, or "
                "hold other data than pairs of value and quality"
            )
        if not finders:
            cause = "it holds no IEC 61850-9-2 sampled values that can be read"
            raise RecordingError(self.path, "; ".join([cause, *self.warnings]))
        return finders

    def _measure(self, streams: dict[StreamId, Stream]) -> None:
        tallies = {
            identity: Tally(identity, stream.assembler()) for identity, stream in streams.items()
        }
        for batch in self._batches():
            for tally in tallies.values():
                tally.add(batch)
        for identity, tally in tallies.items():
            tally.finish()
            streams[identity].take(tally)
        if sum(tally.assembler.lost for tally in tallies.values()) > MOST_FILLED_SAMPLES:
            cause = f"its gaps would take over the limit of {MOST_FILLED_SAMPLES:,} samples to fill"
            raise RecordingError(self.path, cause)


def _best_finder(identity: StreamId, finders: dict[StreamId, RateFinder]) -> RateFinder:
    """The real frames may be too few to show the rate, and simulated ones may then confirm it."""
    guess = finders[identity].best_guess()
    for each in filter(identity.is_same_stream, finders):
        rate = finders[each].rate
        if rate and (not guess or (guess.from_stamps and guess[:2] == rate[:2])):
            return finders[each]
    return finders[identity]


def _names(identities: Sequence[StreamId]) -> dict[StreamId, str]:
    """Units left at their factory settings share an svID, so namesakes are numbered."""
    totals, seen = Counter(each.name for each in identities), Counter[str]()
    names = {}
    for each in identities:
        seen[each.name] += 1
        names[each] = f"{each.name}#{seen[each.name]}" if totals[each.name] > 1 else each.name
    return names
