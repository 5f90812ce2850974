# SPDX-License-Identifier: GPL-3.0-or-later
"""The reporting latency and CPU share of `qfe live --pmu`, with ALSA in real time.

Latency runs from the instant that a frame describes, on the simulated card's own timetable, to the
frame's arrival at a TCP client.
"""

import argparse
import struct
import time
from collections.abc import Iterator

import numpy as np
from _live import RATE, cpu_s, live_on_card, next_port, period_frames, pmu_frames
from _tables import ROOT, print_table, replace_table
from helpers.alsa_card import grid  # _live has put tests/ on the path
from helpers.pps_signal import PpsCard

FRAMES_A_SECOND, MOST_START_S = 50, 20
UNSYNCHRONISED = 0x2000
# The profile, its class, and the latency that this allows in ms.
CASES = (("protection", "P", 40), ("measurement", "M", 140))
HEADER = [
    "Profile",
    "Class allows, ms",
    "Median, ms",
    "99 %, ms",
    "Worst, ms",
    "Frames late, %",
    "CPU, % of a core",
]


def locked_latencies_ms(port: int) -> Iterator[float]:
    unlocked = 0
    for frame in pmu_frames(port):
        arrived_s = time.time()
        _, second, fraction, stat = struct.unpack_from(">HIIH", frame)
        if not stat & UNSYNCHRONISED:
            yield 1000 * (arrived_s - second - (fraction & 0xFFFFFF) / 1e6)
        elif (unlocked := unlocked + 1) >= MOST_START_S * FRAMES_A_SECOND:
            break
    raise SystemExit("PPS did not stay locked")


def measure(profile: str, duration_s: int) -> tuple[np.ndarray, float]:
    crystal, length_s = PpsCard(ppm=0, drift_ppm_per_s=0), duration_s + MOST_START_S
    inputs = np.vstack([grid(50.2, length_s, RATE), crystal.record(length_s)])
    flags = ["--device", "card", "--pps", "4", "--pmu", "0", "--profile", profile]
    period = period_frames(profile)
    with live_on_card(inputs, flags, period_frames=period, start_s=crystal.start_s) as live:
        latencies = locked_latencies_ms(next_port(live))
        next(latencies)
        began_cpu_s = cpu_s(live)
        found_ms = np.fromiter(latencies, float, duration_s * FRAMES_A_SECOND)
        return found_ms, 100 * (cpu_s(live) - began_cpu_s) / duration_s


def rows(duration_s: int) -> Iterator[list[object]]:
    for profile, name, allowed_ms in CASES:
        found_ms, cpu_percent = measure(profile, duration_s)
        figures = [*np.percentile(found_ms, [50, 99, 100]), 100 * np.mean(found_ms > allowed_ms)]
        yield [profile, f"{name}: {allowed_ms}", *(f"{x:.1f}" for x in figures), cpu_percent]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=60, help="seconds for each profile")
    parser.add_argument("--write", action="store_true", help="renew the table in docs/pmu.md")
    args = parser.parse_args()
    table = list(rows(args.duration))
    print_table(HEADER, table)
    if args.write:
        replace_table(ROOT / "docs/pmu.md", HEADER, table)
