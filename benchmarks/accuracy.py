# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/accuracy.md that concern gr-qfe alone: the worst case over many settings."""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from _tables import ROOT, print_table, replace_table
from gnuradio.qfe_blocks import Estimator, Status
from gnuradio.qfe_blocks.evaluation import conformance, experiments, restless, ride_through, trial
from gnuradio.qfe_blocks.evaluation.coverage import SIGNALS, SPAN_S, coverage
from gnuradio.qfe_blocks.evaluation.distorted_phasors import EIGHT_PERCENT_THD, worst_tve_percent
from gnuradio.qfe_blocks.evaluation.performance_classes import CLASSES
from gnuradio.qfe_blocks.evaluation.trial import Bench, peak, rms
from gnuradio.qfe_blocks.signals import frequency_events
from gnuradio.qfe_blocks.signals.waveforms import Waveform, jump

PROFILES = ("protection", "measurement", "monitoring")
SETTINGS = list(product((400, 1000, 4800, 48_000), (50, 60)))
SEEDS = range(100, 130)  # not those of the tests


def standard_rows() -> Iterator[list[object]]:
    worst: dict[str, dict[str, str]] = {}
    for profile, name in (("measurement", "M"), ("protection", "P")):  # M has the most tests
        benches = [Bench(trial.qfe(profile), *setting) for setting in SETTINGS]
        runs = [conformance.run(conformance.plan(b, CLASSES[name])) for b in benches]
        for same_test in zip(*runs, strict=True):
            r = max(same_test, key=lambda result: result.worst)
            figure = f"{r.worst:.2g}" if r.worst >= 1e-4 or r.worst == 0 else "under 0.0001"
            row = worst.setdefault(f"{r.test}: {r.quantity}, {r.unit}", {})
            if r.limit is not None:
                row[name] = f"{figure} ({r.limit:g})"
    for label, row in worst.items():
        if row:
            yield [label, row.get("P", ""), row.get("M", "")]


def distortion_rows() -> Iterator[list[object]]:
    spectra = {
        "8 % THD": [EIGHT_PERCENT_THD],
        "one 10 % harmonic of order 2 to 13": [{order: 0.1} for order in range(2, 14)],
    }
    for (label, each), wiring in product(spectra.items(), ("three_phase", "single_phase")):
        benches = [
            [Bench(trial.qfe(p, wiring), *setting) for setting in SETTINGS] for p in PROFILES
        ]
        worst = [max(worst_tve_percent(*pair) for pair in product(b, each)) for b in benches]
        yield [f"{label}, `{wiring}`", *worst]


def ride_through_rows() -> Iterator[list[object]]:
    measures: dict[str, Callable[..., float]] = {
        f"peak RFE, Hz/s: {name}": partial(ride_through.false_rocof_hz_per_s, disturbance=name)
        for name in ride_through.DISTURBANCES
    }
    measures["ramp response, s"] = partial(ride_through.ramp_response_s, jump_rad=0)
    measures["the same after a 0.3 rad jump"] = partial(ride_through.ramp_response_s, jump_rad=0.3)
    measures["step response, s"] = ride_through.step_response_s
    for label, measure in measures.items():
        benches = [[Bench(trial.qfe(p), *setting) for setting in SETTINGS] for p in PROFILES]
        yield [label, *(max(measure(b, seed=s) for b in each for s in SEEDS) for each in benches)]


def paper_figures(nominal_hz: float, seed: int) -> list[float]:
    bench = Bench(trial.qfe("monitoring"), experiments.SAMP_RATE, nominal_hz)
    fall = experiments.fault_and_fall(nominal_hz, seed)
    ramp = experiments.faulted_ramp(0.5, nominal_hz, seed)
    settled = [bench.errors(wave).between(experiments.SETTLED_S) for wave in (fall, ramp)]
    live = bench.errors(ramp, live=True).between(experiments.CHANGE_S)
    return [
        1000 * rms(settled[0].frequency_hz),
        rms(settled[0].rocof_hz_per_s),
        1000 * peak(bench.errors(fall, live=True).between(experiments.CHANGE_S + 0.4).frequency_hz),
        1000 * rms(settled[1].frequency_hz),
        rms(settled[1].rocof_hz_per_s),
        1000 * abs(live.between(experiments.SETTLED_S).frequency_hz.mean()),
        live.time_s[live.rocof_hz_per_s >= -0.25][0] - experiments.CHANGE_S,
    ]


def paper_rows() -> Iterator[list[object]]:
    limits = {
        "fault and fall: RMS FE, mHz": 7,
        "RMS RFE, Hz/s": 0.05,
        "peak FE from 0.4 s after the fall, mHz": 40,
        "ramp in the fault: RMS FE, mHz": 7,
        "RMS RFE on the ramp, Hz/s": 0.05,
        "mean live FE, mHz": 10,
        "time until ROCOF is half way, s": 0.25,
    }
    medians = [np.median([paper_figures(f, s) for s in range(10)], axis=0) for f in (50, 60)]
    for (label, limit), *figures in zip(limits.items(), *medians, strict=True):
        yield [label, *figures, f"{limit:g}"]


def profile_figures(profile: str) -> list[float]:
    estimator, bench = Estimator(4800, 50, profile), Bench(trial.qfe(profile), 4800, 50)
    status = estimator.process(*Waveform(50.3, 1).sample(4800)).status
    noise = bench.errors(Waveform(50.3, 31, snr_db=60)).between(1)
    small_jumps = [
        Waveform(50.3, 2.5, events=(jump(1.5, math.radians(degrees)),), snr_db=60)
        for degrees in np.arange(0.05, 0.6, 0.01)
    ]
    return [
        1000 * estimator.delay,
        1000 * int(np.argmax(status == Status.TRACKING)) / 4800,
        1000 * rms(noise.frequency_hz),
        rms(noise.rocof_hz_per_s),
        max(peak(bench.errors(wave).between(1).rocof_hz_per_s) for wave in small_jumps),
    ]


def profile_rows() -> Iterator[list[object]]:
    labels = ["delay, ms", "cold start, ms", "RMS FE, mHz", "RMS RFE, Hz/s", "the worst small jump"]
    yield from map(list, zip(labels, *map(profile_figures, PROFILES), strict=True))


def restless_rows() -> Iterator[list[object]]:
    unlocked_s = dict.fromkeys(PROFILES, 0.0)
    for kind, variants in (restless.ENDLESS | restless.EVENTS).items():
        runs = [
            restless.run(kind, variant, *setting, 1000 * seed + n, PROFILES)
            for (n, variant), setting, seed in product(enumerate(variants), SETTINGS, SEEDS[:3])
        ]
        for p in PROFILES:
            unlocked_s[p] = max(unlocked_s[p], *(run[p].unlocked_s for run in runs))
        if kind in restless.ENDLESS:
            worst = [1000 * max(run[p].peak_fe_hz for run in runs) for p in PROFILES]
            yield [f"peak FE, mHz: {kind}", *worst]
        else:
            worst = [max(run[p].peak_rfe_hz_per_s for run in runs) for p in PROFILES]
            yield [f"peak RFE, Hz/s: {kind}", *worst]
    yield ["most time without an estimate, s", *(f"{s:.2g}" for s in unlocked_s.values())]


def uncertainty_rows() -> Iterator[list[object]]:
    profiles, levels_db = (*PROFILES, "offline"), (80, 60, 40, 20)
    for snr_db in levels_db:
        wave = SIGNALS["steady"](snr_db)
        found = [coverage(wave.sample(4800), 4800, 50, p, wave.frequency, SPAN_S) for p in profiles]
        cells = (f"{1000 * c.frequency_bound_hz:.1f}, {c.rocof_bound_hz_per_s:.2g}" for c in found)
        yield [f"bounds on a steady wave at {snr_db} dB: mHz, Hz/s", *cells]
    cases = {
        name: [
            (wave.sample(4800)[:phases], wave.frequency, SPAN_S)
            for wave, phases in product(map(make, levels_db), (1, 3))
        ]
        for name, make in SIGNALS.items()
    }
    tracks = frequency_events.events(50, range(100, 104)).values()
    cases["an event's first second"] = [(t.sample(4800), t.frequency, (1, 2)) for t in tracks]
    for name, runs in cases.items():
        shares = (
            np.mean([coverage(v, 4800, 50, p, *truth)[:2] for v, *truth in runs], axis=0)
            for p in profiles
        )
        yield [
            f"covered, % of frequency, ROCOF: {name}",
            *(f"{100 * f:.0f}, {100 * r:.0f}" for f, r in shares),
        ]


# The header, the rows, and how the first row starts where two tables have the same header.
TABLES = {
    "profiles": (["", *PROFILES], profile_rows, "delay"),
    "standard": (["Test", "protection, class P", "measurement, class M"], standard_rows, ""),
    "distortion": (["TVE off nominal, %", *PROFILES], distortion_rows, ""),
    "ride-through": (["", *PROFILES], ride_through_rows, "peak RFE"),
    "paper": (["", "50 Hz", "60 Hz", "Limit"], paper_rows, ""),
    "uncertainty": (["Uncertainty", *PROFILES, "offline"], uncertainty_rows, ""),
    "restless": (["A restless grid", *PROFILES], restless_rows, ""),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, help="just this table")
    parser.add_argument("--write", action="store_true", help="renew the docs' tables")
    args = parser.parse_args()
    for name in [args.only] if args.only else TABLES:
        header, make_rows, starting = TABLES[name]
        rows = list(make_rows())
        print_table(header, rows)
        if args.write:
            replace_table(ROOT / "docs/accuracy.md", header, rows, starting)


if __name__ == "__main__":
    main()
