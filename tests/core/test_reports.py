# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports and wirings against known truth."""

import math
import time

import numpy as np
import pytest
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks import Estimator, Status
from gnuradio.qfe_blocks.signals.waveforms import Event, Waveform, dip
from helpers.flowgraphs import messages_from, run_block
from helpers.support import PROFILES, assert_same_bits, assert_tracks

TURN = np.exp(2j * np.pi / 3)
HARMONICS = {2: 0.01, 3: 0.05, 5: 0.04, 7: 0.03}


def unbalanced(rate):
    """1 of positive sequence, 0.2 of negative and 0.1 of zero; and the phases' gains."""
    gains = 1 + 0.2j * TURN ** np.array([0, 2, 4]) + 0.1 * TURN ** np.arange(3)
    wave = Waveform(51.2, 1, events=(Event(0, tuple(gains)),), harmonics=HARMONICS)
    return 325 * wave.sample(rate), gains


@pytest.mark.parametrize("rate", [1000, 4800, 48_000])
def test_levels(rate):
    voltages, gains = unbalanced(rate)
    report = Estimator(rate, report_rate=10).process(*voltages).reports[-1]
    volts, distortion = 325 / math.sqrt(2), sum(level**2 for level in HARMONICS.values())
    assert (report.time_s, report.status) == (0.9, Status.TRACKING)
    assert report.frequency_hz == pytest.approx(51.2, abs=1e-4)
    assert report.rms == pytest.approx(volts * np.sqrt(np.abs(gains) ** 2 + distortion), rel=1e-4)
    sequences = report.positive_sequence, report.negative_sequence, report.zero_sequence
    assert sequences == pytest.approx(volts * np.array([1, 0.2, 0.1]), rel=1e-3)
    assert report.unbalance == pytest.approx(0.2, rel=1e-3)
    relative = {m: level / math.sqrt(1.05) for m, level in HARMONICS.items()}
    assert report.harmonics == pytest.approx(relative, rel=2e-3)


def test_two_line_voltages_imply_the_third():
    lines = unbalanced(4800)[0] - np.roll(unbalanced(4800)[0], -1, axis=0)
    two = Estimator(4800, wiring="line_to_line", report_rate=10).process(*lines[:2])
    three = Estimator(4800, report_rate=10).process(*lines)
    assert_tracks(two, 4800, 51.2, 0.5)
    assert two.reports[-1].rms == pytest.approx(three.reports[-1].rms, rel=1e-5)
    assert two.reports[-1].unbalance == pytest.approx(0.2, rel=1e-3)


def test_one_phase_has_no_sequences():
    out = Estimator(400, wiring="single_phase", report_rate=10).process(
        Waveform(49, 1).sample(400)[1]
    )
    assert_tracks(out, 400, 49, 0.5)
    assert out.reports[-1].rms == pytest.approx((math.sqrt(0.5),), rel=1e-4)
    assert math.isnan(out.reports[-1].unbalance)
    assert math.isnan(out.reports[-1].harmonics[7])  # above the Nyquist rate


@pytest.mark.parametrize(("wiring", "count"), [("line_to_line", 2), ("single_phase", 1)])
def test_block_has_one_input_for_each_voltage(wiring, count):
    voltages, settings = unbalanced(4800)[0][:count], {"wiring": wiring, "clock_ppm": 80}
    out = run_block(qfe_blocks.frequency_estimator(4800, **settings), voltages)
    assert_same_bits(out, Estimator(4800, **settings).process(*voltages))
    assert_tracks(out, 4800, 51.2 * (1 + 80e-6), 0.6, 2e-4)


def test_wrong_number_of_voltages_is_refused():
    with pytest.raises(ValueError, match="wiring='three_phase' takes va, vb, vc, not va"):
        Estimator(4800).process([0.0])


@pytest.mark.parametrize("profile", PROFILES)
def test_levels_and_frequency_describe_the_same_instant(profile):
    wave = Waveform(49, 2, ramp_hz_per_s=1, events=(dip(1.01, 0.5),))
    reports = Estimator(4800, 50, profile, report_rate=50).process(*wave.sample(4800)).reports
    assert [report.time_s for report in reports] == [k / 50 for k in range(len(reports))]
    assert math.isnan(reports[2].rms[0])
    assert math.isnan(reports[51].rms[0])
    for report in (reports[50], reports[52]):
        assert report.frequency_hz == pytest.approx(49 + report.time_s, abs=0.002)
    assert [reports[k].rms[0] * math.sqrt(2) for k in (50, 52)] == pytest.approx(
        [1, 0.5], abs=0.002
    )


@pytest.mark.parametrize("max_items", [5, 100_000])
def test_messages_are_the_array_api_s_reports(max_items):
    voltages, before_s = unbalanced(4800)[0], time.time()
    block = qfe_blocks.frequency_estimator(4800, report_rate=7)
    messages = messages_from([block], "reports", voltages, max_items)
    out = Estimator(4800, report_rate=7).process(*voltages)
    assert_same_bits(out, Estimator(4800).process(*voltages))
    assert len(messages) == len(out.reports) == 7
    for message, report in zip(messages, out.reports, strict=True):
        assert before_s - 1 <= message.pop("utc_s") <= time.time()
        assert message.pop("sample") == pytest.approx(4800 * report.time_s)
        assert message.pop("clock_ppm") == 0
        assert message.pop("input_quality") == "good"
        timing = ("time_source", "time_locked", "time_uncertainty_s", "on_grid")
        assert [message.pop(key) for key in timing] == ["system", False, math.inf, False]
        np.testing.assert_equal(message, vars(report) | {"status": report.status.name.lower()})
