# SPDX-License-Identifier: GPL-3.0-or-later
"""What a pass over one stream of a capture finds."""

import numpy as np
from numpy.typing import NDArray

from ...sampled_values.assembly import Assembler, Run
from ...sampled_values.frames import Samples
from ...sampled_values.layout import StreamId
from ...sampled_values.quality import QUESTIONABLE, SIMULATED, TEST
from ...sampled_values.real_first import RealFirst


class Marked:
    """Where a stream's values have one grade."""

    def __init__(self) -> None:
        self.count = self.first = self.stop = 0
        self.rows: set[int] = set()

    def add(self, is_marked: NDArray[np.bool_], first: int) -> None:
        places = first + np.flatnonzero(is_marked.any(axis=0))
        self.first = self.first if self.count else int(places[0])
        self.count, self.stop = self.count + len(places), int(places[-1]) + 1
        self.rows.update(map(int, np.flatnonzero(is_marked.any(axis=1))))


class Tally:
    def __init__(self, identity: StreamId, assembler: Assembler) -> None:
        self.real_first, self.assembler = RealFirst(identity), assembler
        self.first: int | None = None
        self.first_arrival_s: float | None = None
        self.received = self.invalid = self.unsynchronised = 0
        self.marked: dict[int, Marked] = {}  # by grade

    def add(self, batch: dict[StreamId, Samples]) -> None:
        self._assemble(self.real_first.take(batch))

    def finish(self) -> None:
        self._assemble(self.real_first.flush())
        self._count(self.assembler.flush())

    def _assemble(self, samples: Samples | None) -> None:
        if samples:
            if self.first_arrival_s is None:
                self.first_arrival_s = float(samples.arrival_s[0])
            self._count(self.assembler.add(samples))

    def _count(self, runs: list[Run]) -> None:
        for run in runs:
            if self.first is None:
                self.first = run.first
            self.received += run.stop - run.first
            self.invalid += int(np.isnan(run.values).any(axis=0).sum())
            self.unsynchronised += int(np.count_nonzero(run.smp_synch == 0))
            for grade in (QUESTIONABLE, TEST, SIMULATED) if run.quality.any() else ():
                if (is_marked := run.quality == grade).any():
                    marked = self.marked.setdefault(grade, Marked())
                    marked.add(is_marked, run.first - self.first)
