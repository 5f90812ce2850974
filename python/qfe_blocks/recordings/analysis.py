"""Runs the estimator over a recording, chunk by chunk."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, TextIO

import numpy as np
from numpy.typing import NDArray

from .. import _csv_format
from .._report_clock import ReportClock
from ..estimator import Estimates, Estimator
from ..status import Status
from .recording import Recording


@dataclass(frozen=True)
class Piece:
    """A chunk of voltages, and the estimates that describe the instants from `first` on."""

    voltages: NDArray[np.float32]
    first: int
    estimates: Estimates


class Consumer(Protocol):
    def add(self, piece: Piece) -> None: ...


def analyse(recording: Recording, profile: str, consumers: Iterable[Consumer]) -> None:
    """Feed the consumers. The delay is taken off, and a missing sample has no estimate."""
    estimator = Estimator(recording.samp_rate, recording.nominal_freq, profile)
    delay_samples = round(estimator.delay * recording.samp_rate)
    consumed = described = 0
    waiting = np.empty(0, bool)  # of the instants not yet described: is the sample missing?
    for voltages in recording.chunks():
        out = estimator.process(*voltages)
        early = max(delay_samples - consumed, 0)
        out = Estimates(out.frequency[early:], out.rocof[early:], out.status[early:])
        waiting = np.concatenate([waiting, ~np.isfinite(voltages).all(axis=0)])
        missing, waiting = np.split(waiting, [len(out.status)])
        out.status[missing] = Status.NO_SIGNAL
        for consumer in consumers:
            consumer.add(Piece(voltages, described, out))
        consumed += voltages.shape[1]
        described += len(out.status)


def has_estimate(status: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (status == Status.TRACKING.value) | (status == Status.HOLDING.value)


class CsvWriter:
    def __init__(self, file: TextIO, samp_rate: float, report_rate: float) -> None:
        self._file = file
        self._clock = ReportClock(samp_rate, report_rate, delay_s=0.0)
        file.write(_csv_format.HEADER + "\n")

    def add(self, piece: Piece) -> None:
        out = piece.estimates
        times_s, at = self._clock.advance(len(out.status))
        columns = (times_s, out.frequency[at], out.rocof[at], out.status[at])
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._file.write("".join(_csv_format.row(*row) + "\n" for row in rows))
