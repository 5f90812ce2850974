# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel against the NumPy statement of the algorithm."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.qfe_blocks import Status
from gnuradio.qfe_blocks.core.design import design
from gnuradio.qfe_blocks.reference import estimator as reference
from gnuradio.qfe_blocks.reference import qekf_bank, quaternion
from gnuradio.qfe_blocks.signals.waveforms import Event, Waveform, jump, paper_fault
from helpers.support import PROFILES, estimate

BASE = Waveform(50.3, 1.0, change_s=0.5, harmonics={3: 0.03, 5: 0.02}, snr_db=55)
SIGNALS = {
    "fault and ramp": replace(BASE, events=(paper_fault(0.5),), ramp_hz_per_s=-2),
    "jump and step": replace(BASE, events=(jump(0.5, 1.0),), step_hz=1.5),
    "outage": replace(BASE, harmonics={}, events=(Event(0.45, (0, 0, 0), 0.55),)),
    "one phase, far off": Waveform(71, 1.0, events=(Event(0, (0, 1, 0)),), snr_db=55),
    "small steps": replace(BASE, events=(jump(0.45, 0.02), Event(0.6, (0.98, 1, 1)))),
    "inverted phase": replace(BASE, events=(Event(0, (1, -1, 1)), Event(0.5, (1, -1, 1)))),
    "missing samples": BASE,
    "interfering tone": replace(BASE, tone_hz=21, tone_level=0.1),
}


@pytest.mark.parametrize(
    ("rate", "profile"), [*((1000, name) for name in PROFILES), (9600, "protection")]
)
@pytest.mark.parametrize("signal", SIGNALS)
def test_kernel_matches_reference(rate, profile, signal):
    voltages = SIGNALS[signal].sample(rate).astype(np.float32)
    if signal == "missing samples":
        # On steps, since the kernel pads its decimator with zeros, which spread a NaN further.
        voltages[1, :: rate * 2 // 25] = voltages[0, rate // 2 : rate * 6 // 10] = np.nan
    got = estimate(voltages, rate, 50, profile)
    expected = reference.estimate(design(rate, 50, profile), voltages.astype(float))
    assert np.any(expected.status == Status.TRACKING)
    assert np.array_equal(got.status, expected.status)
    # The kernel reuses a converged gain within 1 % of its tuning; only a large innovation shows it.
    slack = 100 if signal == "interfering tone" else 1
    # Rounding shifts a change of hypothesis by microseconds, which shows where the estimate leaps.
    shift_hz = np.abs(np.gradient(expected.frequency)) * rate * 1e-5
    shift_hz = np.lib.stride_tricks.sliding_window_view(
        np.pad(shift_hz, rate // 50), rate // 25 + 1
    )
    assert np.all(np.abs(got.frequency - expected.frequency) <= 1e-4 * slack + shift_hz.max(1))
    np.testing.assert_allclose(got.rocof, expected.rocof, atol=2e-3 * slack, rtol=0)


def test_jacobian_matches_finite_differences():
    rng = np.random.default_rng(0)
    theta, harmonic_angles, x, h = 0.31, np.array([0.6, 0.93]), rng.normal(size=(7, 4)), 1e-6
    for _ in range(20):
        d_theta, d_x = rng.normal(), rng.normal(size=x.shape)
        ahead = qekf_bank.evolve(theta + h * d_theta, x + h * d_x, harmonic_angles)
        behind = qekf_bank.evolve(theta - h * d_theta, x - h * d_x, harmonic_angles)
        F = quaternion.along_axis(qekf_bank.rotations(theta, harmonic_angles))
        column = qekf_bank.theta_jacobian(qekf_bank.evolve(theta, x, harmonic_angles))
        linear = quaternion.multiply(F, d_x) + column * d_theta
        np.testing.assert_allclose((ahead - behind) / (2 * h), linear, atol=1e-8)


def test_product_follows_hamiltons_rules():
    one, i, j, k = np.eye(4)
    for left, right, product in [(i, j, k), (j, k, i), (k, i, j), (j, i, -k), (i, i, -one)]:
        assert np.array_equal(quaternion.multiply(left, right), product)
