# SPDX-License-Identifier: GPL-3.0-or-later
"""Under-voltage blocking and loss of supply, on made-up lines and on measured ones.

QFE_GRID_RECORDS names a folder with index.tsv (name, nominal_hz, kind) and NAME.npz (volts, rate).
"""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.signals import frequency_events
from helpers.flowgraphs import messages_from
from helpers.support import PROFILES

RATE = 1200
ANGLES = -2 * np.pi / 3 * np.arange(3)[:, None]
NO_DELAYS = {"under_delay": 0, "over_delay": 0, "rocof_delay": 0}
LOST, BACK = ("loss_of_supply", True), ("loss_of_supply", False)
UNDER = ("under_frequency", True)


def times(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def grid(t, level=1.0, hz=50.0):
    phase = 2 * np.pi * np.cumsum(hz + 0 * t) / RATE
    noise = np.random.default_rng(1).normal(0, 5e-4, (3, len(t)))
    return 325 * (level * np.cos(phase + ANGLES) + noise)


def ring_down(t, hz, decay_s, start=1.0, zero_sequence=0.0):
    """Opened at 1 s. The zero sequence rings at another frequency, so the phases beat."""
    since = np.maximum(t - 1, 0)
    decay = np.where(t < 1, 0, np.exp(-since / decay_s))
    common = 325 * zero_sequence * decay * np.cos(2 * np.pi * 0.87 * hz * since)
    return grid(t, np.where(t < 1, 1, start * decay), np.where(t < 1, 50, hz)) + common


def alarms(
    volts, profile="protection", report_rate=10, rate=RATE, hz=50, wiring="three_phase", **settings
):
    estimator = qfe_blocks.frequency_estimator(
        rate, hz, profile, report_rate=report_rate, wiring=wiring
    )
    alarm = qfe_blocks.frequency_alarm(hz - 0.2, hz + 0.2, 1, **{"under_voltage": 0.8} | settings)
    messages = messages_from([estimator, alarm], "alarms", volts)
    assert alarm.error is None
    return [(message["alarm"], message["active"]) for message in messages]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("report_rate", [10, 50])
@pytest.mark.parametrize(
    "line", [(39, 1.5, 0.6, 0.4), (42, 2, 1.1, 0.4), (47, 4), (48.8, 6), (53, 0.3), (45, 3, 1.2)]
)
def test_a_ring_down_is_a_loss_of_supply_and_nothing_else(profile, report_rate, line):
    assert alarms(ring_down(times(3.5), *line), profile, report_rate, **NO_DELAYS) == [LOST]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("report_rate", [10, 50])
@pytest.mark.parametrize("own_hz", [49.6, 50.7])
def test_a_ring_down_close_to_the_grid_s_frequency(profile, report_rate, own_hz):
    assert alarms(ring_down(times(2.5), own_hz, 2), profile, report_rate, **NO_DELAYS) == [LOST]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("report_rate", [10, 50])
@pytest.mark.parametrize("line", [(49.2, 3.7, 1.1, 0.13), (52, 4, 1, 0.2), (48, 4, 1, 0.04)])
def test_one_phase_of_a_beating_ring_down(profile, report_rate, line):
    volts = ring_down(times(2.5), *line)[:1]
    found = alarms(volts, profile, report_rate, wiring="single_phase", **NO_DELAYS)
    assert set(found) <= {LOST}


def raised_s(volts, profile, report_rate, **settings):
    estimator = qfe_blocks.frequency_estimator(RATE, 50, profile, report_rate=report_rate)
    alarm = qfe_blocks.frequency_alarm(49.8, 50.2, 1, **settings)
    messages = messages_from([estimator, alarm], "alarms", volts)
    return {each["alarm"]: each["time_s"] for each in reversed(messages) if each["active"]}


@pytest.mark.parametrize(("profile", "report_rate"), [("protection", 50), ("measurement", 10)])
@pytest.mark.parametrize("seed", [0, 1, 3])
@pytest.mark.parametrize("kind", ["load_step", "load_rejection", "runaway_island", "load_shedding"])
def test_blocking_does_not_delay_an_island(kind, seed, profile, report_rate):
    track = frequency_events.event(kind, 50, seed)
    volts = track.sample(RATE)[:, : 2 * RATE]
    unblocked = raised_s(volts, profile, report_rate)
    assert unblocked
    assert raised_s(volts, profile, report_rate, under_voltage=0.8) == unblocked


@pytest.mark.parametrize("profile", PROFILES)
def test_an_island_that_sags_after_a_leap_alarms_once_its_frequency_runs(profile):
    t = times(2.2)
    since = np.maximum(t - 1, 0)
    volts = grid(t, 1 - 0.1 * since, 50 - (t > 1) - 2 * since)
    assert raised_s(volts, profile, 50, under_voltage=0.8) == raised_s(volts, profile, 50) != {}


def test_without_blocking_a_ring_down_is_an_under_frequency():
    found = alarms(ring_down(times(3), 47, 4), under_voltage=None)
    assert UNDER in found
    assert LOST not in found


@pytest.mark.parametrize("profile", PROFILES)
def test_reclosing_clears_the_loss(profile):
    t = times(4)
    volts = np.where(t < 2.5, ring_down(t, 42, 1), grid(t))
    assert alarms(volts, profile, 50, **NO_DELAYS) == [LOST, BACK]


@pytest.mark.parametrize("wiring", ["three_phase", "line_to_line", "single_phase"])
@pytest.mark.parametrize(("share", "expected"), [(0.85, []), (0.75, [LOST])])
def test_the_nominal_voltage_is_the_rms_of_one_input(wiring, share, expected):
    a, b, c = grid(times(1.5), share)
    volts = {"three_phase": [a, c, b], "line_to_line": [a - b, b - c], "single_phase": [a]}[wiring]
    nominal = 398 if wiring == "line_to_line" else 230
    assert alarms(volts, wiring=wiring, nominal_voltage=nominal) == expected


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    "level",
    [
        lambda t: 1,
        lambda t: np.where(t < 1, 1, np.where(t < 1.15, 0.2, 1 - 0.15 * np.exp(1.15 - t))),
        lambda t: 1 - 0.02 * t,
        lambda t: 1 + 0.05 * np.sin(2 * np.pi * 2.3 * t),
    ],
    ids=["healthy", "cleared fault", "sinking", "flicker"],
)
def test_a_real_under_frequency_still_alarms(profile, level):
    t = times(4.5)
    assert alarms(grid(t, level(t), 50 - 0.5 * np.clip(t - 1, 0, 1)), profile) == [UNDER]


def test_an_earthed_phase_in_an_isolated_network_blocks_nothing():
    t = times(3)
    volts = grid(t, hz=50 - 0.5 * np.clip(t - 1, 0, 1))
    assert alarms(volts - (t > 0.8) * volts[0]) == [UNDER]


@pytest.mark.parametrize(
    ("after", "nominal", "expected"),
    [
        ((1, 1, 0), None, [LOST, BACK, UNDER]),
        ((0.5, 0.5, 0.5), None, [LOST, BACK, UNDER]),
        ((1, 1, 0), 230, [LOST]),
        ((0.1, 0.1, 0.1), None, [LOST]),
        ((0, 0, 0), None, [LOST]),
    ],
)
def test_a_lasting_low_level_is_learnt_or_stays_announced(after, nominal, expected):
    t = times(13.5)
    volts = grid(t, np.where(t < 1, 1, np.array(after)[:, None]), 50 - 0.1 * np.clip(t - 3, 0, 5))
    assert alarms(volts, nominal_voltage=nominal) == expected


def test_the_supply_replaces_a_reference_learnt_from_hum():
    t = times(4)
    assert alarms(grid(t, np.where((t > 1) & (t < 2.5), 1, 0.05))) == [LOST]


def test_an_input_that_is_dead_from_the_start():
    assert alarms(np.zeros((3, 2 * RATE))) == [LOST]


@pytest.mark.parametrize(
    "settings",
    [
        {"under_voltage": 80},
        {"under_freq": 49, "nominal_voltage": 230},
        {"under_voltage": 0.8, "nominal_voltage": 0},
    ],
)
def test_bad_voltage_settings(settings):
    with pytest.raises(ValueError, match=list(settings)[-1]):
        qfe_blocks.frequency_alarm(**settings)


@pytest.mark.parametrize("profile", PROFILES)
def test_measured_lines_and_faults(profile):
    folder = Path(os.environ.get("QFE_GRID_RECORDS", ""))
    if not (folder / "index.tsv").exists():
        pytest.skip("QFE_GRID_RECORDS names no folder of measured grid voltages")
    with open(folder / "index.tsv") as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["kind"] in ("dead", "fault")]
    assert rows
    for row in rows:
        stored = np.load(folder / f"{row['name']}.npz")
        signal = {"rate": float(stored["rate"]), "hz": float(row["nominal_hz"])}
        found = alarms(stored["volts"].T, profile, 50, **signal, **NO_DELAYS)
        if row["kind"] == "dead":
            assert set(found) <= {LOST, BACK}, row["name"]
        else:
            assert LOST not in found, row["name"]
