# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/performance.md. Every figure is the best of a few runs, per CPU second."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from _live import CPU_HEADER, cpu_rows
from _tables import ROOT, print_table, replace_table
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.evaluation.baselines.pll import connect_pll_chain
from gnuradio.qfe_blocks.signals.waveforms import Event, Waveform, dip, paper_fault

RATE = 48_000
RACE_RATES = (48_000, 4800)
ARRAY_S, STREAM_S = 250, 1000
LARGE_BUFFER_ITEMS = 1 << 18
RUNS = 5


def grid(rate: int = RATE, events: tuple[Event, ...] = ()) -> np.ndarray:
    """Ten seconds that join up with themselves, with a wandering frequency, harmonics and noise."""
    swing = {"modulation_hz": 0.1, "phase_modulation_rad": 0.5}
    wave = Waveform(50.1, 10, harmonics={3: 0.01, 5: 0.03}, events=events, snr_db=60, **swing)
    return wave.sample(rate).astype(np.float32)


def tiled(voltages: np.ndarray, count: int = ARRAY_S * RATE) -> np.ndarray:
    return np.tile(voltages, max(count // voltages.shape[1], 1))


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start_s = clock()
    work()
    return clock() - start_s


def array_speed(
    voltages: np.ndarray, rate: int = RATE, read_reports: bool = False, **settings: Any
) -> float:
    def work() -> object:
        out = qfe_blocks.Estimator(rate, **settings).process(*voltages)
        return out.reports if read_reports else out

    return voltages.shape[1] / min(seconds(work) for _ in range(2)) / 1e6


class OwnSink(Block):
    """Takes reports as the module's blocks do, and counts them as `message_debug` does."""

    def __init__(self) -> None:
        super().__init__(None, None)
        self._reports: list[dict[str, Any]] = []
        self.listen("store", self._reports.append)

    def num_messages(self) -> int:
        return len(self._reports)


def flowgraph_speed(
    rate: int,
    report_rate: int | None,
    buffer_items: int | None = None,
    make_sink: Callable[[], Any] = blocks.message_debug,
) -> float:
    """Of the block, or of the PLL chain if `report_rate` is None. Both have the same sources."""
    top, count = gr.top_block(), STREAM_S * rate
    sources = [blocks.vector_source_f(phase.tolist(), True) for phase in grid(rate)]
    head = blocks.head(gr.sizeof_float, count)
    top.connect(sources[0], head)
    phases = [head, *sources[1:]]
    if report_rate is None:
        chain = connect_pll_chain(top, phases, rate, 50.0, loop_rad_s=16.0)
    else:
        chain = [qfe_blocks.frequency_estimator(rate, report_rate=report_rate)]
        for port, phase in enumerate(phases):
            top.connect(phase, (chain[0], port))
        top.connect((chain[0], 1), blocks.null_sink(gr.sizeof_float))
        top.msg_connect(chain[0], "reports", sink := make_sink(), "store")
    top.connect(chain[-1], blocks.null_sink(gr.sizeof_float))
    for block in (*sources, head, *chain) if buffer_items else ():
        block.set_min_output_buffer(buffer_items)
    speed = count / seconds(top.run) / 1e6
    if report_rate and sink.num_messages() < 0.99 * STREAM_S * report_rate:
        raise SystemExit(f"only {sink.num_messages()} reports reached the sink")
    return speed


def race_rows() -> Iterator[list[object]]:
    """The contenders take turns, so that a busy spell of the machine hits them alike."""
    rounds = [race(rate) for _ in range(RUNS) for rate in RACE_RATES]
    speeds = np.array([list(each.values()) for each in rounds])
    best = speeds.reshape(RUNS, len(RACE_RATES), -1, 2).max(axis=0)
    for index, (label, least) in enumerate(rounds[0]):
        cells = [cell for ours, chain in best[:, index] for cell in (ours, ours / chain)]
        yield [label, least or "", *cells]
    yield ["the PLL chain", "", *(cell for each in best for cell in (each[0, 1], 1))]


def race(rate: int) -> dict[tuple[str, float | None], tuple[float, float]]:
    """By path and the least ratio that it should reach at 48 kHz: its speed and the chain's."""
    voltages, chain = tiled(grid(rate), ARRAY_S * rate), flowgraph_speed(rate, None)
    arrays = partial(array_speed, voltages, rate)
    to_own = partial(flowgraph_speed, rate, make_sink=OwnSink)
    speeds = {
        ("the block, 10 reports a second", 1): flowgraph_speed(rate, 10),
        ("the block, 50 reports a second", 0.5): flowgraph_speed(rate, 50),
        ("the block, 10 reports a second to our own blocks", 1.4): to_own(10),
        ("the block, 50 reports a second to our own blocks", 1): to_own(50),
        ("the block, no reports", 1.4): flowgraph_speed(rate, 0),
        ("`Estimator.process`, 50 reports a second", 3): arrays(report_rate=50),
        ("the same, and each made a `Report`", None): arrays(True, report_rate=50),
        ("`Estimator.process`, no reports", 5): arrays(),
    }
    large = tuple(flowgraph_speed(rate, reports, LARGE_BUFFER_ITEMS) for reports in (0, None))
    paired = {path: (speed, chain) for path, speed in speeds.items()}
    return paired | {("the block, no reports, buffers of 2^18 items on both sides", None): large}


def variant_rows() -> Iterator[list[object]]:
    usual = tiled(grid())
    faults = tuple(paper_fault(at_s, at_s + 0.1) for at_s in np.arange(0, 10, 0.2))
    variants: dict[str, tuple[np.ndarray, int, dict[str, Any]]] = {
        **{p: (usual, RATE, {"profile": p}) for p in ("monitoring", "protection", "measurement")},
        **{f"{r / 1000:g} kHz": (tiled(grid(r), 50 * r), r, {}) for r in (1000, 4800, 192_000)},
        "no harmonics": (usual, RATE, {"harmonics": ()}),
        **{
            f"orders 2 to {m}": (usual, RATE, {"harmonics": range(2, m + 1)})
            for m in (7, 13, 25, 50)
        },
        "a fault or its end every 5 cycles": (tiled(grid(events=faults)), RATE, {}),
        "noise alone": (tiled(grid(events=(dip(0, 0),))), RATE, {}),
        "a dead phase": (usual * np.float32([[1], [1], [0]]), RATE, {}),
        "zeros": (0 * usual, RATE, {}),
    }
    for label, (voltages, rate, settings) in variants.items():
        speed = array_speed(voltages, rate, **settings)
        yield speed_row(label, speed, rate)
    yield speed_row("two estimators on two threads, by the wall clock", two_threads_speed(), RATE)


def speed_row(label: str, speed: float, rate: int) -> list[object]:
    return [label, speed, f"{float(f'{1e6 * speed / rate:.2g}'):,.0f}"]


def two_threads_speed() -> float:
    voltages = tiled(grid())

    def work() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda _: qfe_blocks.Estimator(RATE).process(*voltages), range(8)))

    return 8 * voltages.shape[1] / min(seconds(work, time.perf_counter) for _ in range(RUNS)) / 1e6


def command(*arguments: object) -> tuple[float, float]:
    """The wall time in seconds and the peak memory in MB of one run of `qfe`."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    script = f"import atexit; atexit.register(lambda: {report})\n"
    script += "from gnuradio.qfe_blocks.cli import main; raise SystemExit(main())"
    start_s = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)])
    return time.perf_counter() - start_s, int(output.split()[-1]) * 1024 / 1e6


def command_rows() -> Iterator[list[object]]:
    yield ["`qfe --version`", *min(command("--version") for _ in range(RUNS))]
    with tempfile.TemporaryDirectory() as name:
        path, frames = Path(name) / "long.rf64", 0.5 * grid().T
        outputs = ("--csv", path.with_suffix(".csv"), "--plot", path.with_suffix(".png"))
        for minutes in (6, 60):
            with soundfile.SoundFile(path, "w", RATE, 3, "PCM_16") as file:
                for _ in range(6 * minutes):
                    file.write(frames)
            yield [f"`qfe analyze`, {minutes} minutes", *command("analyze", path)]
            yield ["the same with `--csv` and `--plot`", *command("analyze", path, *outputs)]


TABLES = {
    "race": (
        ["Path", "Least ratio", "48 kHz: MS/s", "ratio", "4.8 kHz: MS/s", "ratio"],
        race_rows,
    ),
    "live": (CPU_HEADER, cpu_rows),
    "variants": (["`Estimator.process`", "MS/s", "Times real time"], variant_rows),
    "commands": (["Command", "Wall time, s", "Peak memory, MB"], command_rows),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, nargs="+", help="just these tables")
    parser.add_argument("--write", action="store_true", help="renew the docs' tables")
    args = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    for name in args.only or TABLES:
        header, make_rows = TABLES[name]
        print_table(header, rows := list(make_rows()))
        if args.write:
            replace_table(ROOT / "docs/performance.md", header, rows)


if __name__ == "__main__":
    main()
