# SPDX-License-Identifier: GPL-3.0-or-later
"""Endurance: days of faults, outages and a wandering frequency. Exits with 1 on a miss."""

import argparse
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pmt
from _tables import print_table
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.blocks._messages import from_pmt, to_pmt
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.outputs.store.writer import StoreWriter
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip, jump, noise_rms, paper_fault

# Two minutes that join up with themselves, so the truth is known at any time.
PERIOD_S = 120
GRID = Waveform(
    50.0 + 1 / PERIOD_S,
    PERIOD_S,
    modulation_hz=3 / PERIOD_S,
    phase_modulation_rad=8.0,
    harmonics={3: 0.01, 5: 0.03},
    events=(paper_fault(20.003, 20.2), dip(50, 0, 53), jump(80.007, 1.0)),
)
ERROR_RATIO_LIMIT = 1.1
LAG_LIMIT_S = 0.001
GROWTH_LIMIT_MB = 4.0
STORE_LIMIT_MB = 20
DISTURBED_EVERY = 30  # periods
FILLING_S = 4 * 3600  # at a report a second, the store's recent reports take this long to fill up


@dataclass
class Span:
    """Sums over the tracking reports of the first or of the last part of a run."""

    count: int = 0
    squares: float = 0.0
    error_by_slope: float = 0.0
    slope_squares: float = 0.0

    def add(self, time_s: np.ndarray, frequency_hz: np.ndarray) -> None:
        error_hz, slope = frequency_hz - GRID.frequency(time_s), GRID.rocof(time_s)
        self.count += len(error_hz)
        self.squares += np.sum(error_hz**2)
        self.error_by_slope += np.sum(error_hz * slope)
        self.slope_squares += np.sum(slope**2)

    def figures(self) -> tuple[float, float]:
        """The RMS error in Hz, and the error of the timestamps in seconds that best explains it."""
        return np.sqrt(self.squares / self.count), self.error_by_slope / self.slope_squares


class Record:
    """Compares the first seventh of a run with the last: of a week, the first and the last day."""

    def __init__(self, duration_s: float) -> None:
        self.duration_s = duration_s
        self._part_s = max(duration_s / 7 // PERIOD_S, 1) * PERIOD_S
        self.first, self.last = Span(), Span()
        self.reports, self.misdated = 0, 0

    def add(self, time_s: float, frequency_hz: float, tracking: bool) -> None:
        self.misdated += time_s != self.reports
        self.reports += 1
        if tracking and time_s < self._part_s:
            self.first.add(np.array([time_s]), np.array([frequency_hz]))
        elif tracking and time_s >= self.duration_s - self._part_s:
            self.last.add(np.array([time_s]), np.array([frequency_hz]))


class Listener(gr.basic_block):
    def __init__(self, record: Record) -> None:
        super().__init__("listener", None, None)
        self._record = record
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self.hear)

    def hear(self, message: object) -> None:
        time_s, frequency_hz, status = (
            pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
            for key in ("time_s", "frequency_hz", "status")
        )
        self._record.add(
            pmt.to_double(time_s), pmt.to_double(frequency_hz), str(status) == "tracking"
        )


def memory_mb() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def run_arrays(record: Record, rate: int = 4800) -> list[float]:
    """Each period has another stretch of noise."""
    clean, rng = GRID.sample(rate).astype(np.float32), np.random.default_rng(0)
    noise = rng.normal(0, noise_rms(60), (3, 8 * clean.shape[1])).astype(np.float32)
    estimator, memory = qfe_blocks.Estimator(rate, report_rate=1), []
    for _ in range(round(record.duration_s / PERIOD_S)):
        first = rng.integers(7 * clean.shape[1])
        for report in estimator.process(*clean + noise[:, first : first + clean.shape[1]]).reports:
            tracking = report.status == qfe_blocks.Status.TRACKING
            record.add(report.time_s, report.frequency_hz, tracking)
        memory.append(memory_mb())
    return memory


def run_flowgraph(record: Record, listened: bool, rate: int = 48_000) -> list[float]:
    top, listener = gr.top_block(), Listener(record)
    estimator = qfe_blocks.frequency_estimator(rate, report_rate=1 if listened else 50)
    estimator.log.set_level("error")
    rng, samples = np.random.default_rng(0), round(record.duration_s * rate)
    for port, phase in enumerate(GRID.sample(rate)):
        source = blocks.vector_source_f(
            (phase + rng.normal(0, noise_rms(60), len(phase))).tolist(), True
        )
        top.connect(source, blocks.head(gr.sizeof_float, samples), (estimator, port))
    top.connect(estimator, blocks.null_sink(gr.sizeof_float))
    if listened:
        top.msg_connect(estimator, "reports", listener, "reports")
    runner, memory = threading.Thread(target=top.run), []
    runner.start()
    while runner.is_alive():
        memory.append(memory_mb())
        runner.join(0.1)
    if estimator.nitems_read(0) < samples - rate:
        raise RuntimeError("the flowgraph ended early")
    return memory


def run_monitor(duration_s: float, directory: Path, rate: int = 400) -> list[float]:
    """The estimator, events, captures and store. No scheduler: its calls would take an hour."""
    calm, disturbed = (
        grid.sample(rate).astype(np.float32) for grid in (replace(GRID, events=()), GRID)
    )
    estimator, memory = qfe_blocks.Estimator(rate, report_rate=1), []
    store = StoreWriter(directory, STORE_LIMIT_MB, print)
    recorder = qfe_blocks.event_recorder(rate, 50, directory, under_freq=49.5, over_freq=50.5)
    recorder._finder._batch = 20 * rate
    recorder.publish = lambda port, event: store.add_event(from_pmt(to_pmt(event)))
    periods = round((FILLING_S + duration_s) / PERIOD_S)
    for period in range(periods):
        samples = disturbed if period % DISTURBED_EVERY == 1 else calm
        for report in estimator.process(*samples).reports:
            dated = {"utc_s": 1.8e9 + report.time_s, "status": report.status.name.lower()}
            store.add_report(message := vars(report) | dated)
            recorder._take_report(message)
        recorder.process(samples, ())
        while store.backlog() > 0.02 or recorder.backlog():
            time.sleep(0.001)
        if period >= FILLING_S / PERIOD_S:
            memory.append(memory_mb())
    recorder.close()
    store.close()

    size_mb = sum(path.stat().st_size for path in directory.rglob("*") if path.is_file()) / 1e6
    kept = StoreReader(directory).overview()
    print(f"The store, {size_mb:.1f} MB: {kept.capture_count} captures, {kept.event_counts}\n")
    if (
        kept.whole.row_count != periods * PERIOD_S
        or kept.event_counts["interruption"] != len(range(1, periods, DISTURBED_EVERY))
        or not kept.capture_count
        or size_mb > STORE_LIMIT_MB
    ):
        raise RuntimeError("the store lacks rows, events or captures, or is too large")
    return memory


def verdict(label: str, record: Record | None, memory: list[float]) -> list[object]:
    growth_mb = max(memory[len(memory) // 7 :]) - memory[len(memory) // 7]
    if record is None:
        return [
            label,
            "",
            "",
            "",
            f"{growth_mb:.1f}",
            "pass" if growth_mb < GROWTH_LIMIT_MB else "FAIL",
        ]
    (first_hz, first_lag_s), (last_hz, last_lag_s) = record.first.figures(), record.last.figures()
    passed = (
        1 / ERROR_RATIO_LIMIT < last_hz / first_hz < ERROR_RATIO_LIMIT
        and abs(last_lag_s - first_lag_s) < LAG_LIMIT_S
        and not record.misdated
        and record.reports >= record.duration_s - 2
        and growth_mb < GROWTH_LIMIT_MB
    )
    errors = f"{1000 * first_hz:.4f}", f"{1000 * last_hz:.4f}"
    drift_ms = f"{1000 * abs(last_lag_s - first_lag_s):.3f}"
    return [label, *errors, drift_ms, f"{growth_mb:.1f}", "pass" if passed else "FAIL"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7, help="of arrays at 4.8 kHz")
    parser.add_argument("--monitor-days", type=float, default=7, help="of events and store")
    parser.add_argument("--hours", type=float, default=30, help="of flowgraph at 48 kHz")
    args = parser.parse_args()
    arrays, listened, ignored = (
        Record(round(duration_s / PERIOD_S) * PERIOD_S)
        for duration_s in (86_400 * args.days, 3600 * args.hours, 3600 * args.hours)
    )
    graph = f"flowgraph, {args.hours:g} hours at 48 kHz"
    rows = [
        verdict(f"arrays, {args.days:g} days at 4.8 kHz", arrays, run_arrays(arrays)),
        verdict(graph, listened, run_flowgraph(listened, True)),
        verdict("the same, with nobody reading the reports", None, run_flowgraph(ignored, False)),
    ]
    with tempfile.TemporaryDirectory() as directory:
        memory = run_monitor(86_400 * args.monitor_days, Path(directory))
    monitor = f"events, captures and store, {args.monitor_days:g} days at 400 Hz"
    rows.append(verdict(monitor, None, memory))
    header = ["First RMS FE, mHz", "Last RMS FE, mHz", "Time drift, ms", "Memory growth, MB"]
    print_table(["Run", *header, ""], rows)
    return int(any(row[-1] != "pass" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
