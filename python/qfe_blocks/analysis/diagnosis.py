# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording gave no estimate, or one that is hard to believe."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..inputs.files.channels.tone import strongest_tone
from ..inputs.files.recording import Recording
from .summary import Summary

_DEAD_STEPS = 8  # of the converter: no more than its own noise
_DEAD_VOLTS = 0.5
_DEAD_OF_FULL_SCALE = 1e-3

# Pairs that are mistaken for each other, the likeliest first.
_RATE_PAIRS = (
    (44_100, 48_000),
    (48_000, 96_000),
    (44_100, 96_000),
    (32_000, 48_000),
    (32_000, 44_100),
)
_GRID_TOLERANCE = 0.004
_STEADY_SPREAD = 0.01


def why_no_estimate(
    recording: Recording, chunks: Iterable[NDArray[np.float32]], *, only_pickup: bool = False
) -> str:
    """Judged by the chunk that swings most."""
    if sound := recording._other_sound:
        return (
            f"the tone at {sound.tone_hz:.0f} Hz does not behave as mains hum; "
            f"if it is the supply, give --nominal {sound.tone_hz:.0f}"
        )
    present = (chunk[:, np.isfinite(chunk).all(axis=0)].astype(np.float64) for chunk in chunks)
    values = max(present, key=lambda each: each.std(axis=1).max() if each.size else -1)
    if not values.size:
        return "the samples are missing"
    swing, offset = values.std(axis=1).max(), values.mean(axis=1).max()
    in_volts = recording.unit in ("V", "kV")
    faint = _DEAD_VOLTS if in_volts else _DEAD_OF_FULL_SCALE
    faint /= 1000 if recording.unit == "kV" else 1
    tone = strongest_tone(values)
    tone_hz = tone[0] * recording.samp_rate if tone else 0.0
    slow = tone_hz < recording.nominal_freq / 4
    if slow and offset > max(2 * swing, faint) and not _is_converter_noise(values):
        return "the channels hold RMS or DC values, and no waveform; export the waveform instead"
    if only_pickup:
        return "the voltage is dead: the inputs show only a few counts of pickup or noise"
    if in_volts:  # a dead line picks up spikes, whereas sound may well be sparse
        swing = np.median(np.abs(values - np.median(values, axis=1)[:, None]), axis=1).max()
    if swing <= faint or _is_converter_noise(values):
        return "the voltage is dead"
    if not tone:
        return f"there is no tone near {recording.nominal_freq:g} Hz"
    if abs(tone_hz / recording.nominal_freq - 1) < 0.25:
        return f"the tone near {tone_hz:.3g} Hz is too brief or too unsteady to measure"
    return (
        f"there is no tone near {recording.nominal_freq:g} Hz; the strongest is at "
        f"{tone_hz:.4g} Hz, so check --nominal and --rate"
    )


def _is_converter_noise(values: NDArray[np.float64]) -> bool:
    """Whether every channel keeps within a few of its smallest steps from zero."""
    for row in values:
        steps = np.diff(np.unique(row))
        if np.abs(row).mean() > (_DEAD_STEPS * steps.min() if len(steps) else 0):
            return False
    return True


def wrong_rate_warning(recording: Recording, summary: Summary) -> str | None:
    """If a steady frequency would be a grid's at another of the usual sample rates."""
    mean_hz, lowest, highest = summary.mean_hz, summary.lowest_hz, summary.highest_hz
    if not (mean_hz and lowest and highest):
        return None
    grids_hz = [recording.nominal_freq]
    if recording.nominal_freq in (50, 60):  # which may itself have been guessed from the signal
        grids_hz.append(110 - recording.nominal_freq)
    if highest.value - lowest.value > _STEADY_SPREAD * mean_hz:
        return None
    if any(abs(mean_hz / grid_hz - 1) < 0.05 for grid_hz in grids_hz):
        return None
    ratios = [ratio for low, high in _RATE_PAIRS for ratio in (low / high, high / low)]
    for grid_hz in grids_hz:
        for ratio in ratios:
            if abs(mean_hz * ratio / grid_hz - 1) < _GRID_TOLERANCE:
                likely = f"{recording.samp_rate * ratio:.6g}"
                return (
                    f"a steady {mean_hz:.2f} Hz suggests a wrong sample rate: at {likely} S/s, "
                    f"not {recording.samp_rate:.6g}, it would be {mean_hz * ratio:.2f} Hz. "
                    f"If so, give --rate {likely}"
                )
    return None
