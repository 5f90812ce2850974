# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of samples as the two files of a COMTRADE 2013 record."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np
from numpy.typing import NDArray

from ..._text import inert
from ...inputs.files.channels import names as set_names
from ...inputs.files.channels.kinds import is_residual, kind_of
from ...inputs.files.source import Channel

Samples = NDArray[np.float32]

_PHASES = {1: ("",), 2: ("AB", "BC"), 3: ("A", "B", "C")}
_FULL_SCALE = 32767
_MISSING, _MISSING_FLOAT = -32768, np.finfo(np.float32).min
_VAGUEST_TIME = 0xB  # the code for 10 s; each one below is ten times as close
_MOST_CREST = 16  # beside a larger spike, 16 bits would leave the wave too coarse
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


@dataclass(frozen=True)
class Record:
    samples: Samples  # a row a channel; NaN where missing
    samp_rate: float
    nominal_hz: float
    names: Sequence[str]
    unit: str
    title: str
    trigger_utc_s: float
    trigger_s: float  # from the first sample
    time_uncertainty_s: float = math.inf

    @property
    def trigger(self) -> datetime:
        return _EPOCH + timedelta(seconds=self.trigger_utc_s)

    def files(self) -> tuple[bytes, bytes]:
        """The contents of the .cfg and of the .dat."""
        channels, count = self.samples.shape
        known = np.isfinite(self.samples)
        sizes = np.where(known, np.abs(self.samples), 0)
        peak = float(sizes.max())
        if peak > _MOST_CREST * float(np.percentile(sizes, 99)):
            data_type, scale, limit = "FLOAT32", 1.0, peak
            stored = np.where(known, self.samples, _MISSING_FLOAT).astype("<f4")
        else:
            data_type, scale, limit = "BINARY", peak / _FULL_SCALE or 1.0, _FULL_SCALE
            counts = np.rint(self.samples.astype(float) / scale)
            stored = np.where(known, counts, _MISSING).astype("<i2")
        rows = np.empty(count, [("n", "<u4"), ("us", "<u4"), ("values", stored.dtype, (channels,))])
        rows["n"] = np.arange(1, count + 1)
        rows["us"] = np.rint(np.arange(count) * (1e6 / self.samp_rate))
        rows["values"] = stored.T
        return self._header(data_type, scale, limit), rows.tobytes()

    def _header(self, data_type: str, scale: float, limit: float) -> bytes:
        channels, count = self.samples.shape
        start = self.trigger - timedelta(seconds=self.trigger_s)
        numbers = f"{scale:.12g},0,0,{-limit:g},{limit:g},1,1,P"
        lines = [
            f"{_field(self.title)},gr-qfe,2013",
            f"{channels},{channels}A,0D",
            *(f"{label},{numbers}" for label in self._labels()),
            f"{self.nominal_hz:g}",
            "1",
            f"{self.samp_rate:.12g},{count}",
            *(f"{moment:%d/%m/%Y,%H:%M:%S.%f}" for moment in (start, self.trigger)),
            data_type,
            "1",
            "0,0",  # the times are UTC
            f"{self._time_quality():X},3",  # the clock knows no leap seconds
        ]
        return "".join(line + "\r\n" for line in lines).encode()

    def _time_quality(self) -> int:
        doubt_s = self.time_uncertainty_s + 5e-7  # the header's times are in microseconds
        return next(
            (n for n in range(1, _VAGUEST_TIME) if doubt_s <= 10.0 ** (n - 10)), _VAGUEST_TIME
        )

    def _labels(self) -> list[str]:
        """Each channel's number, name, phase, circuit and unit.

        Names that a reader would not take for one set of voltages go in the circuit's field.
        """
        phases, unit = _PHASES[len(self.samples)], _field(self.unit)[:32]
        if kind_of(Channel(1, "V", unit)) != "voltage":
            unit = ""
        given = [_field(name) for name in self.names] or [""] * len(phases)
        kept = _name_a_set([Channel(n, name, unit) for n, name in enumerate(given, 1)])
        return [
            f"{n},{name if kept else 'V' + phase.lower()},{phase},{'' if kept else name},{unit}"
            for n, (name, phase) in enumerate(zip(given, phases, strict=True), 1)
        ]


def _name_a_set(channels: list[Channel]) -> bool:
    if any(not each.name or kind_of(each) != "voltage" or is_residual(each) for each in channels):
        return False
    threes = [*set_names.PHASES, *set_names.LINES, *set_names.NUMBERED]
    labels = set_names.LINE_PAIRS if len(channels) == 2 else threes
    sets = set_names.named_alike(channels, labels, lambda _: True)
    return len(channels) == 1 or tuple(channels) in sets


def _field(text: str) -> str:
    """Without what would end a field or a line, or start a spreadsheet's formula."""
    return re.sub('[,"]', " ", inert(text)).lstrip("=+-@ ")[:64].strip()
