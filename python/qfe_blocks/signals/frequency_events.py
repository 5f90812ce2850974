# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated events in which the frequency moves, and the voltage steps, sags or swings with it.

Each model draws its parameters at random and solves a swing equation. The bus's angle is the
integral of that speed, plus a jump at each switching, so the truth is exact.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from .bus_track import BusTrack
from .waveforms import Floats

ONSET_S = 1.0
_END_S = 4.0
_STEP_S = 1e-3
_SWITCHING_S = 1e-7


@dataclass(frozen=True)
class _Course:
    """A model's result. `jumps_deg` maps each instant of switching to the angle's jump there."""

    time_s: Floats
    deviation_hz: Floats
    magnitude: Floats
    jumps_deg: dict[float, float]


def _instants(edges_s: Sequence[float], end_s: float = _END_S) -> Floats:
    """Even steps, and a point on either side of each switching, which keeps that sharp."""
    edges = np.array(edges_s)
    even_s = (np.arange(round(end_s / _STEP_S)) + 0.5) * _STEP_S
    return np.unique(np.concatenate([[0.0, end_s], even_s, edges - _SWITCHING_S, edges]))


def _solve(time_s: Floats, rates: Callable[..., Sequence[float]], *rest: float) -> Floats:
    """Euler's method from the onset on. `rates` takes the time and the states; one row a state."""
    acting_s = time_s[time_s >= ONSET_S]
    states = [list(rest)] * (len(time_s) - len(acting_s) + 1)
    instants_s = list(map(float, acting_s))
    for now_s, next_s in pairwise(instants_s):
        pairs = zip(states[-1], rates(now_s, *states[-1]), strict=True)
        states.append([value + (next_s - now_s) * rate for value, rate in pairs])
    return np.array(states).T


def _either_sign(rng: Generator) -> int:
    return 1 if rng.uniform() < 0.5 else -1


def _generator_set(rng: Generator, nominal_hz: float, sign: int) -> _Course:
    """An engine's governor and the voltage regulator, both PI, answer a step of the load."""
    inertia_s = rng.uniform(1.0, 1.5)
    load = sign * rng.uniform(2, 10) * 2 * inertia_s / nominal_hz
    governor_rad_s, damping = rng.uniform(1.5, 3), rng.uniform(0.7, 0.9)
    engine_s, exciter_s, field_s = rng.uniform(0.05, 0.12), 0.08, rng.uniform(0.7, 1.3)
    transient_x, synchronous_x, regulator_gain = rng.uniform(0.15, 0.25), 1.8, rng.uniform(4, 7)

    def rates(
        _: float, speed: float, lag: float, power: float, flux: float, field: float, reset: float
    ) -> tuple[float, ...]:
        fuel = 2 * inertia_s * governor_rad_s * (governor_rad_s * lag - 2 * damping * speed)
        sag = transient_x * load - flux
        return (
            (power - load) / (2 * inertia_s),
            -speed,
            (fuel - power) / engine_s,
            (field - flux - (synchronous_x - transient_x) * load) / field_s,
            (regulator_gain * sag + reset - field) / exciter_s,
            2 * regulator_gain * sag / field_s,
        )

    time_s = _instants([ONSET_S])
    speed, _, _, flux, _, _ = _solve(time_s, rates, *[0.0] * 6)
    magnitude = 1 + flux - transient_x * load * (time_s >= ONSET_S)
    jump_deg = -math.degrees(math.asin(transient_x * load))
    return _Course(time_s, nominal_hz * speed, magnitude, {ONSET_S: jump_deg})


def _runaway_island(rng: Generator, nominal_hz: float) -> _Course:
    """No governor acts, so only the load's damping limits the run. The voltage regulator hunts."""
    sign = -1 if rng.uniform() < 0.7 else 1
    rocof_hz_per_s, settling_s = sign * rng.uniform(0.7, 4), rng.uniform(1.5, 2.5)
    step = sign * rng.uniform(0.005, 0.05)
    volts_per_hz = rng.uniform(0.3, 1.5 if sign < 0 else 0.8) / nominal_hz  # the V/Hz limiter
    hunting_rad_s, damping = 2 * math.pi * rng.uniform(0.6, 1.4), rng.uniform(0.15, 0.5)
    droop = sign * rng.uniform(0, 0.06)

    def rates(_: float, deviation_hz: float, excess: float, slew: float) -> tuple[float, ...]:
        error = droop + volts_per_hz * deviation_hz - step - excess
        return (
            rocof_hz_per_s - deviation_hz / settling_s,
            slew,
            hunting_rad_s * (hunting_rad_s * error - 2 * damping * slew),
        )

    time_s = _instants([ONSET_S])
    deviation_hz, excess, _ = _solve(time_s, rates, 0.0, 0.0, 0.0)
    magnitude = 1 + step * (time_s >= ONSET_S) + excess
    return _Course(time_s, deviation_hz, magnitude, {ONSET_S: sign * rng.uniform(1, 8)})


def _fault_with_loss(rng: Generator, nominal_hz: float) -> _Course:
    """Clearing a fault trips a plant. Governors answer slowly, while motors regain their speed."""
    cleared_s = ONSET_S + rng.uniform(0.06, 0.14)
    inertia_s, droop, turbine_s = rng.uniform(3, 5), 0.05, rng.uniform(4, 8)
    lost = rng.uniform(0.4, 1.5) * 2 * inertia_s / nominal_hz

    def rates(now_s: float, speed: float, power: float) -> tuple[float, ...]:
        surplus = power - lost * (now_s >= cleared_s) - 1.5 * speed
        return surplus / (2 * inertia_s), (-speed / droop - power) / turbine_s

    time_s = _instants([ONSET_S, cleared_s])
    speed, _ = _solve(time_s, rates, 0.0, 0.0)
    sag = rng.uniform(0.1, 0.3) * np.exp(-np.abs(time_s - cleared_s) / rng.uniform(0.3, 1))
    magnitude = np.select(
        [time_s < ONSET_S, time_s < cleared_s], [1.0, rng.uniform(0.3, 0.7)], 1 - sag
    )
    jump_deg = rng.uniform(-20, 20)
    jumps_deg = {ONSET_S: jump_deg, cleared_s: -jump_deg - rng.uniform(0, 2)}
    return _Course(time_s, nominal_hz * speed, magnitude, jumps_deg)


def _coasting_motors(rng: Generator, nominal_hz: float) -> _Course:
    """Fans brake the motors with the square of the speed. Their voltage is speed times flux."""
    halving_s, rotor_flux_s = nominal_hz / rng.uniform(3, 10), rng.uniform(1, 2.2)
    # It ends at four fifths of the speed, by when a plant has transferred or tripped its motors.
    time_s = _instants([ONSET_S], min(_END_S, ONSET_S + halving_s / 4))
    since_s = np.maximum(time_s - ONSET_S, 0)
    speed = 1 / (1 + since_s / halving_s)
    flux = np.where(time_s < ONSET_S, 1, rng.uniform(0.85, 0.95) * np.exp(-since_s / rotor_flux_s))
    return _Course(time_s, nominal_hz * (speed - 1), speed * flux, {ONSET_S: -rng.uniform(3, 10)})


def _load_shedding(rng: Generator, nominal_hz: float) -> _Course:
    """Three relays pick up at 0.4 Hz below nominal, and shed load after graded delays."""
    fall_hz_per_s, settling_s = rng.uniform(1, 3), rng.uniform(4, 8)
    pickup_s = ONSET_S - settling_s * math.log(1 - 0.4 / (fall_hz_per_s * settling_s))
    stages_s = list(map(float, pickup_s + np.cumsum(rng.uniform(0.2, 0.35, 3))))
    stage_share, sag, jump_deg = rng.uniform(0.34, 0.4), rng.uniform(0.03, 0.07), rng.uniform(3, 6)
    time_s = _instants([ONSET_S, *stages_s])
    deviation_hz, magnitude, jumps_deg = np.zeros_like(time_s), np.ones_like(time_s), {}
    # The swing equation is linear, so the responses to the steps of power add up.
    for edge_s, power in [(ONSET_S, -1.0), *((stage_s, stage_share) for stage_s in stages_s)]:
        settled = -np.expm1(-np.maximum(time_s - edge_s, 0) / settling_s)
        deviation_hz += power * fall_hz_per_s * settling_s * settled
        magnitude += power * sag * (time_s >= edge_s)
        jumps_deg[edge_s] = power * jump_deg
    return _Course(time_s, deviation_hz, magnitude, jumps_deg)


def _power_swing(rng: Generator, nominal_hz: float) -> _Course:
    """A tie line trips. The areas swing about a new angle, and the voltage sags as it widens."""
    swing_rad_s, decay_s = 2 * math.pi * rng.uniform(0.5, 1.5), rng.uniform(2, 6)
    sign = _either_sign(rng)
    shift_rad = sign * 2 * math.pi * rng.uniform(0.15, 0.3) / swing_rad_s

    def rates(_: float, angle_rad: float, slip_rad_s: float) -> tuple[float, ...]:
        return slip_rad_s, swing_rad_s**2 * (shift_rad - angle_rad) - 2 * slip_rad_s / decay_s

    time_s = _instants([ONSET_S])
    angle_rad, slip_rad_s = _solve(time_s, rates, 0.0, 0.0)
    magnitude = 1 - rng.uniform(0.005, 0.02) * (time_s >= ONSET_S)
    magnitude -= rng.uniform(0.02, 0.05) * angle_rad / shift_rad
    jumps_deg = {ONSET_S: sign * rng.uniform(0.5, 3)}
    return _Course(time_s, slip_rad_s / (2 * math.pi), magnitude, jumps_deg)


def _first_swing(rng: Generator, nominal_hz: float) -> _Course:
    """A machine cannot deliver its power into a fault, gains speed, and swings against the grid."""
    cleared_s = ONSET_S + rng.uniform(0.08, 0.14)
    inertia_s, power, pull_out = rng.uniform(3.5, 6), 0.8, rng.uniform(1.6, 2.2)
    remaining, decay_s = rng.uniform(0.3, 0.6), rng.uniform(1, 3)
    nearness = rng.uniform(0.7, 0.9)  # the bus divides the reactance between grid and machine

    def rates(now_s: float, angle_rad: float, slip_hz: float) -> tuple[float, ...]:
        delivered = pull_out * math.sin(angle_rad) * (remaining if now_s < cleared_s else 1)
        gain_hz_per_s = nominal_hz * (power - delivered) / (2 * inertia_s)
        return 2 * math.pi * slip_hz, gain_hz_per_s - 2 * slip_hz / decay_s

    time_s = _instants([ONSET_S, cleared_s])
    angle_rad, slip_hz = _solve(time_s, rates, math.asin(power / pull_out), 0.0)
    divided = np.abs(nearness * np.exp(1j * angle_rad) + 1 - nearness)
    faulted = (time_s >= ONSET_S) & (time_s < cleared_s)
    magnitude = np.where(faulted, remaining, 1) * divided / divided[0]
    jump_deg = rng.uniform(-15, 15)
    return _Course(time_s, nearness * slip_hz, magnitude, {ONSET_S: jump_deg, cleared_s: -jump_deg})


_MODELS: dict[str, Callable[[Generator, float], _Course]] = {
    "load_step": partial(_generator_set, sign=1),
    "load_rejection": partial(_generator_set, sign=-1),
    "runaway_island": _runaway_island,
    "fault_with_loss": _fault_with_loss,
    "coasting_motors": _coasting_motors,
    "load_shedding": _load_shedding,
    "power_swing": _power_swing,
    "first_swing": _first_swing,
}
KINDS = tuple(_MODELS)


def event(kind: str, nominal_hz: float = 50.0, seed: int = 0) -> BusTrack:
    """One of `KINDS`: calm until `ONSET_S`, and then up to three seconds of the event."""
    if kind not in _MODELS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    return _track(_MODELS[kind](rng, nominal_hz), nominal_hz, rng)


def events(nominal_hz: float = 50.0, seeds: Sequence[int] = range(5)) -> dict[str, BusTrack]:
    """Every kind with every seed, named as in "load_step-0"."""
    return {f"{kind}-{seed}": event(kind, nominal_hz, seed) for kind in KINDS for seed in seeds}


def inverter_island(nominal_hz: float = 50.0, seed: int = 0, onset_s: float = ONSET_S) -> BusTrack:
    """With no inertia, the frequency steps by 2 to 7 Hz to the load's resonance.

    The inverter stops four to eight cycles later, at the second edge, and the voltage dies.
    """
    rng = np.random.default_rng(seed)
    step_hz = _either_sign(rng) * rng.uniform(2, 7)
    stop_s = onset_s + rng.uniform(4, 8) / (nominal_hz + step_hz)
    time_s = _instants([onset_s, stop_s], stop_s + 0.2)
    dying = np.exp(-np.maximum(time_s - stop_s, 0) / rng.uniform(0.004, 0.01))
    magnitude = np.where(time_s < onset_s, 1, rng.uniform(0.85, 1.1) * dying)
    jumps_deg = {onset_s: rng.uniform(-10, 10), stop_s: 0.0}
    course = _Course(time_s, np.where(time_s >= onset_s, step_hz, 0.0), magnitude, jumps_deg)
    return _track(course, nominal_hz, rng)


def _track(course: _Course, nominal_hz: float, rng: Generator) -> BusTrack:
    """Starts a little off nominal, and at any point on the wave."""
    time_s, offset_hz = course.time_s, course.deviation_hz + rng.uniform(-0.02, 0.02)
    cycles = np.cumsum(np.diff(time_s) * (offset_hz[1:] + offset_hz[:-1]) / 2)
    angle_rad = 2 * math.pi * (rng.uniform() + np.concatenate([[0.0], cycles]))
    for edge_s, jump_deg in course.jumps_deg.items():
        angle_rad += math.radians(jump_deg) * (time_s >= edge_s)
    edges_s, seed = tuple(course.jumps_deg), int(rng.integers(1 << 32))
    return BusTrack(
        nominal_hz, time_s, course.magnitude, angle_rad, nominal_hz + offset_hz, edges_s, seed
    )
