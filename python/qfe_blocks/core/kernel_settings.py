# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that the kernel and the reference both run on. `design` works them out.

A "step" is one sample after decimation, and a "point" one turn of stage 2, about a quarter of a
cycle. Stage 1's variances are relative to the measurement's, so nothing here depends on volts.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Timing:
    decimation: int
    step_s: float
    nominal_hz: float
    lowest_hz: float
    highest_hz: float

    def steps(self, cycles: float) -> float:
        return cycles / (self.nominal_hz * self.step_s)


@dataclass(frozen=True)
class BankSettings:
    input_count: int
    decimator_taps: NDArray[np.float32]
    orders: tuple[int, ...]
    fundamental_noise: float
    harmonic_noise: float
    offset_noise: float
    angle_noise: float
    search_angle_variance: float
    converge_steps: int  # the gain is reused once it has had this long
    retune_fraction: float = 0.01  # ...until the tuning has moved this much
    highest_angle_rad: float = 0.94 * math.pi  # a harmonic nearer Nyquist is left out
    open_variance: float = 1e6


@dataclass(frozen=True)
class GateSettings:
    """The gate has the bank relearn the wave after a large and sudden change, such as a fault.

    It compares the innovation (the sample less the bank's prediction of it) with its usual
    level, which it reviews once a cycle. Ratios here are of powers.
    """

    review_steps: int
    blank_steps: int  # skipped after an event, while its edge is in the anti-alias filters
    retrigger_limit: int  # so many triggers in a row start a search
    relearn_cycles: float = 1.2
    level_ratio: float = 30.0  # an event is 5.5 times the usual RMS innovation,
    peak_ratio: float = 4.0  # twice its usual peak (rectifier notches are not Gaussian),
    floor: float = 0.03**2  # and 3 % of the voltage on top; stage 2 weighs smaller changes
    release: float = 0.6  # the share of the usual level that carries over to the next cycle
    relearn_floor: float = 0.05**2  # a second event during relearning has to be this large
    leap_ratio: float = 100.0  # so large a jump restarts a search: a signal has just arrived
    misfit_limit: float = 0.25  # an innovation above this share of the power means no sine
    steady_fraction: float = 0.08  # a search ends when phi moves less than this in a cycle
    collapse_ratio: float = 1e-4  # a fall to this share of the power is a loss of signal
    search_reviews: int = 6  # a search that has not locked starts again after so many reviews
    probation_reviews: int = 4  # for so many reviews, a new signal must hold its frequency
    probation_ratio: float = 1.7  # and keep its power within this factor a cycle
    retrigger_ratio: float = 9.0  # each trigger straight after another raises the threshold


@dataclass(frozen=True)
class MeterSettings:
    """reference/disturbance_meter.py explains the terms. Powers are in Hz²."""

    turn_points: float  # the turn is the change of the amplitude's rate over so long
    block_points: int  # the usual level is the kink's mean power in the quietest of the last blocks
    floor_hz: float  # the least kink or slide that counts on a wave without noise
    release: float  # the share of a kink's or a slide's power that is left at the next point
    disturbing_hz: float  # with this much excess, ROCOF is half free to step
    unrest_hz: float  # the noise that the model assumes on top of the usual level
    measurement_s2: float  # from that noise's power to the variance of the measured phase
    block_count: int = 10
    turn_block_count: int = 60  # the turn's usual level remembers for longer than a line rings
    level_ratio: float = 20.0  # up to 4.5 times the usual RMS is no excess
    clear_ratio: float = 4.0  # so far over its limit, a kink is HOLDING and a turn is a beat
    kink_weight: float = 240.0  # against a slide: a step of the phase lasts longer than its kink


@dataclass(frozen=True)
class Hypothesis:
    """One way in which the frequency may be moving. Variances are for one point."""

    probability: float  # before any evidence
    rocof_wander: float  # in (Hz/s)²
    rocof_step: float  # on top of that in a disturbance, in (Hz/s)²
    frequency_step: float  # in a disturbance, in Hz²


@dataclass(frozen=True)
class ModelSettings:
    point_s: float
    hypotheses: tuple[Hypothesis, ...]  # the calm one first
    redraw_probability: float  # that the hypothesis is drawn anew at a point
    start_rocof_variance: float


@dataclass(frozen=True)
class UncertaintySettings:
    """These change no estimate. lib/reports/uncertainty.h explains the method."""

    release: float  # the share of the boost that is left at the next point
    assumed_measurement: float  # what the profile adds to the measurement's variance, for calm
    miss_s: float  # an error of ROCOF makes that of the frequency in about this time
    miss_share: float = 0.5  # of each point, in the mean by which the frequency misses the means
    miss_weight: float = 0.4  # from the square of that mean to a variance
    boost: float = 3000.0  # how much likelier than its prior an event is in a hold


@dataclass(frozen=True)
class FrequencySettings:
    uncertainty: UncertaintySettings
    meter: MeterSettings
    model: ModelSettings
    stride_steps: int  # from one point to the next
    smoothing_taps: NDArray[np.float64]
    lead_s: float
    calm_hz: float  # with a faster slide than this, settling takes four times as long
    leap_hz: float  # a frequency that comes back so far from where it was is a new signal
    confirm_steps: int  # so many valid steps in a row show that a signal is present
    settle_points: int
    proof_points: int  # a lock this old is kept while the bank searches
    patience_points: int  # so long without a signal ends the lock, and is NO_SIGNAL


@dataclass(frozen=True)
class ReportSettings:
    samp_rate: float
    delay_s: float
    decimator_delay_s: float
    decimator_stages: int
    window_cycles: int  # of the phasors' fit
    report_rate: float = 0.0
    corrections: tuple[complex, ...] = (1, 1, 1)  # each input's phasors are multiplied by this
