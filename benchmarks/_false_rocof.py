# SPDX-License-Identifier: GPL-3.0-or-later
"""False ROCOF, and the time to show an added ramp, on measured faults and switchings."""

import csv
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from _peers import LEAD_IN_S
from gnuradio.qfe_blocks import Estimator, Status, estimate_offline
from gnuradio.qfe_blocks.evaluation import replay
from gnuradio.qfe_blocks.evaluation.trial import Method
from gnuradio.qfe_blocks.signals.waveforms import Floats

FALL_HZ_PER_S = 1.0
ONSET_TOLERANCE_S = 0.05


@dataclass(frozen=True)
class Record:
    voltages: Floats
    lead_in: Floats
    samp_rate: float
    nominal_hz: float
    onset_s: float

    @property
    def since_onset_s(self) -> Floats:
        return np.arange(self.voltages.shape[1]) / self.samp_rate - self.onset_s


Reader = Callable[[Record], Floats]
"""Gives ROCOF at each sample of a record, and NaN where it does not count."""


def disturbances(folder: Path) -> Iterator[Record]:
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        rows = [
            r for r in csv.DictReader(index, delimiter="\t") if r["kind"] in ("fault", "switch")
        ]
    for row in rows:
        with np.load(folder / f"{row['name']}.npz") as arrays:
            voltages = replay.in_phase_order(arrays["volts"].T.astype(float))
            rates = float(arrays["rate"]), float(row["nominal_hz"])
        yield Record(
            voltages, replay.lead_in(voltages, *rates, LEAD_IN_S), *rates, float(row["onset_s"])
        )


def ours(profile: str) -> Reader:
    """From a cold start. Every sample counts that the status calls an estimate."""

    def read(record: Record) -> Floats:
        if profile == "offline":
            out = estimate_offline(record.voltages, record.samp_rate, record.nominal_hz)
        else:
            out = Estimator(record.samp_rate, record.nominal_hz, profile).process(*record.voltages)
        valid = (out.status == Status.TRACKING) | (out.status == Status.HOLDING)
        return np.where(valid, out.rocof, np.nan)

    return read


def peer(method: Method) -> Reader:
    """A peer has no status to mark its start-up, so it locks first and counts from the onset."""

    def read(record: Record) -> Floats:
        trace = method(
            np.hstack([record.lead_in, record.voltages]), record.samp_rate, record.nominal_hz
        )
        rocof = trace.rocof_hz_per_s[record.lead_in.shape[1] :]
        return np.where(record.since_onset_s > -ONSET_TOLERANCE_S, rocof, np.nan)

    return read


def falling(record: Record) -> Record:
    voltages = replay.with_ramp(
        record.voltages, record.samp_rate, record.nominal_hz, record.onset_s, FALL_HZ_PER_S
    )
    return replace(record, voltages=voltages)


def score(read: Reader, record: Record, ramped: Record) -> tuple[float, float]:
    """Peak false ROCOF in Hz/s, and the ms until half the ramp shows. Silence scores infinity."""
    rocof, since_s = read(record), record.since_onset_s
    # Against the plain run, so that a false swing does not pass for the ramp.
    shown_s = since_s[(since_s > 0) & (rocof - read(ramped) > FALL_HZ_PER_S / 2)]
    return (
        math.inf if np.isnan(rocof).all() else float(np.nanmax(np.abs(rocof))),
        1000 * float(shown_s.min(initial=math.inf)),
    )
