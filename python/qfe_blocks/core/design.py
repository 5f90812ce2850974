# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the user's settings into the kernel's. Times and rates scale with the nominal cycle."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .checks import in_range
from .frequency_model import frequency_settings
from .kernel_settings import BankSettings, FrequencySettings, GateSettings, ReportSettings, Timing
from .profiles import Profile, resolve_profile
from .settings import (
    CLOCK_PPM,
    HARMONICS,
    HIGHEST_ORDER,
    NOMINAL_FREQ,
    PROFILE,
    SAMP_RATE,
    SAMPLES_A_CYCLE_RANGE,
    WIRING,
)
from .wiring import input_count

_STEPS_A_CYCLE = 24.0
_STEPS_A_HIGHEST_HARMONIC = 3.4
_DECIMATOR_STAGES = 4
_PHASOR_TIME_CYCLES = 0.25
_ANGLE_TIME_CYCLES = 0.5
_WINDOW_CYCLES = 2
_SELECTIVE_WINDOW_CYCLES = 5  # rejects a tone half the nominal frequency away


@dataclass(frozen=True)
class Design:
    samp_rate: float  # the true rate: the stated one, corrected by clock_ppm
    timing: Timing
    bank: BankSettings
    gate: GateSettings
    frequency: FrequencySettings
    reports: ReportSettings
    decimator_delay_s: float
    delay_s: float

    @property
    def lock_s(self) -> float:
        """The time from a cold start to the first estimate, on a clean wave near nominal."""
        gate, frequency = self.gate, self.frequency
        steps = gate.blank_steps + gate.review_steps + self.timing.steps(gate.relearn_cycles + 1)
        points = 1 + len(frequency.smoothing_taps) + frequency.settle_points
        return (steps + points * frequency.stride_steps) * self.timing.step_s


def design(
    samp_rate: float,
    nominal_freq: float = NOMINAL_FREQ.default,
    profile: str | Profile = PROFILE.default,
    harmonics: Iterable[int] = HARMONICS.default,
    clock_ppm: float = CLOCK_PPM.default,
    wiring: str = WIRING.default,
) -> Design:
    nominal_hz = NOMINAL_FREQ.check(nominal_freq)
    fewest, most = (round(count * nominal_hz, 6) for count in SAMPLES_A_CYCLE_RANGE)
    stated_rate = in_range(
        SAMP_RATE.name, samp_rate, fewest, most, f"{SAMP_RATE.unit} at {nominal_hz:g} Hz"
    )
    ppm = CLOCK_PPM.check(clock_ppm)
    chosen = resolve_profile(profile)
    orders = _orders(harmonics)

    true_rate = stated_rate * (1 + ppm * 1e-6)
    steps_a_cycle = max(_STEPS_A_CYCLE, _STEPS_A_HIGHEST_HARMONIC * orders[-1])
    decimation = max(1, int(stated_rate / (steps_a_cycle * nominal_hz)))
    timing = Timing(decimation, decimation / true_rate, nominal_hz, nominal_hz / 2, nominal_hz * 2)
    bank = _bank(timing, orders, input_count(wiring))
    frequency = frequency_settings(timing, chosen)
    gate = GateSettings(
        review_steps=math.ceil(timing.steps(1)),
        retrigger_limit=max(8, round(timing.steps(0.5))),
        blank_steps=max(round(timing.steps(0.125)), _DECIMATOR_STAGES * (decimation > 1)),
    )
    decimator_delay_s = (len(bank.decimator_taps) - 1) / 2 / true_rate
    # The cycle mean of increments is centred half a cycle back; the EKF's f is half a step on.
    filter_steps = frequency.stride_steps * (len(frequency.smoothing_taps) - 1) / 2
    lag_s = decimator_delay_s + (filter_steps + timing.steps(0.5) - 0.5) * timing.step_s
    delay_s = lag_s - frequency.lead_s
    # The phasors' window is centred, so the delay has to cover half of it, also off nominal.
    room_cycles = int(2 * (delay_s - decimator_delay_s) * 0.9 * nominal_hz)
    wanted_cycles = _SELECTIVE_WINDOW_CYCLES if chosen.smoothing_cycles else _WINDOW_CYCLES
    window_cycles = max(min(room_cycles, wanted_cycles), 1)
    reports = ReportSettings(
        true_rate, delay_s, decimator_delay_s, _DECIMATOR_STAGES, window_cycles
    )
    return Design(true_rate, timing, bank, gate, frequency, reports, decimator_delay_s, delay_s)


def _orders(harmonics: Iterable[int]) -> tuple[int, ...]:
    listed = list(harmonics) if isinstance(harmonics, Iterable) else [None]
    if not all(isinstance(order, Integral) and 1 <= order <= HIGHEST_ORDER for order in listed):
        raise ValueError(
            f"harmonics must be a list of whole orders from 1 to {HIGHEST_ORDER}, not {harmonics!r}"
        )
    return tuple(sorted({1, *(int(order) for order in listed if order is not None)}))


def _bank(timing: Timing, orders: tuple[int, ...], inputs: int) -> BankSettings:
    # Cascaded means put their nulls on the only aliases that could land on the fundamental.
    mean = np.full(timing.decimation, 1 / timing.decimation)
    taps = mean
    for _ in range(_DECIMATOR_STAGES - 1):
        taps = np.convolve(taps, mean)
    phasor_steps = timing.steps(_PHASOR_TIME_CYCLES)
    fundamental_noise = 2 / phasor_steps**2
    return BankSettings(
        input_count=inputs,
        decimator_taps=taps.astype(np.float32),
        orders=orders,
        fundamental_noise=fundamental_noise,
        harmonic_noise=fundamental_noise / 50,
        offset_noise=fundamental_noise / 50,
        angle_noise=(phasor_steps * timing.steps(_ANGLE_TIME_CYCLES)) ** -2,
        search_angle_variance=(2 * math.pi / timing.steps(1)) ** 2,
        converge_steps=round(timing.steps(8)),
    )
