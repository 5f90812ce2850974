# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills a plot from the estimations of a record's sets."""

from collections.abc import Sequence

from ...analysis.estimation import Estimation
from ...analysis.findings import Outcome
from ...analysis.pieces import Consumer, Piece, without_estimate
from ...analysis.settings import Options
from . import Plot
from .trace import Trace

_SAME_START_S = 0.005


class PlotFeed:
    """Feed the `consumer` of each set, then `finish` with their summaries."""

    def __init__(self, options: Options) -> None:
        self._plot = Plot(options.profile, options.from_s, options.to_s)
        self._sets: list[_SetFeed] = []

    def consumer(self, estimation: Estimation) -> Consumer:
        trace = self._plot.trace(estimation.recording, estimation.first_read, estimation.true_rate)
        self._sets.append(_SetFeed(estimation, trace))
        return self._sets[-1]

    def finish(self, summaries: Sequence[Outcome]) -> Plot:
        for each, summary in zip(self._sets, summaries, strict=True):
            each.finish(summary)
        return self._plot

    def warnings(self) -> list[str]:
        starts = [each.trace.recording.start_time for each in self._sets]
        starts_s = [start.timestamp() for start in starts if start]
        if starts_s and (apart_s := max(starts_s) - min(starts_s)) > _SAME_START_S:
            return [f"the plot shows each stream from its own start, up to {apart_s:.3f} s apart"]
        return []


class _SetFeed:
    """Draws hum as it was recorded, not as it was rebuilt for the estimator."""

    def __init__(self, estimation: Estimation, trace: Trace) -> None:
        self._estimation, self.trace = estimation, trace
        self._is_hum = estimation.recording.harmonic != 1

    def add(self, piece: Piece) -> None:
        if not (self._is_hum and piece.voltages.size):
            self.trace.add(piece)

    def finish(self, summary: Outcome) -> None:
        estimation = self._estimation
        for voltages in estimation.recorded(estimation.first_read) if self._is_hum else ():
            self.trace.add(Piece(voltages, 0, without_estimate(0)))
        end_s = estimation.recording.duration
        lost_s = [(each["start_s"], each["stop_s"] or end_s) for each in summary["supply_losses"]]
        self.trace.conclude(summary, lost_s, summary["no_estimate_reason"])
