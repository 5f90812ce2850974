# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass over a recording's times, to choose the one rate at which it is delivered."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..source import Chunk, NoTimeError, RecordingError, Source
from . import rounding

MOST_FILLED_SAMPLES = 100_000_000
_BLOCK_STEPS = 64
_LASTING_S = 0.005


@dataclass(frozen=True)
class Timebase:
    samp_rate: float
    sample_count: int
    even: bool = True  # the file's samples are on the grid as they are
    doubt: float = 0.0  # the relative error that rounding leaves possible
    doubt_cause: str = ""


def survey(source: Source, chunks: Iterable[Chunk]) -> Timebase:
    if source.samp_rate is not None:
        count = source.sample_count or sum(chunk.values.shape[1] for chunk in chunks)
        return Timebase(source.samp_rate, count)

    count, resolution_s = 0, 0.0
    shortest: rounding.Floats = np.empty((0, 2))
    knots: list[tuple[int, float, float]] = []  # index, fitted time, and the slack left there
    start_s, stop_s, worst_residual_s = math.inf, -math.inf, 0.0
    for chunk in chunks:
        if chunk.times_s is None:
            raise NoTimeError(source.path, source.no_time_cause)
        times_s = chunk.times_s
        line = rounding.fitted_line(times_s)
        residual_s = float(np.abs(times_s - line).max())
        tolerance_s = rounding.tolerance_s(times_s, chunk.resolution_s)
        slack_s = tolerance_s if residual_s <= tolerance_s else -1.0
        knots += [(count, line[0], slack_s), (count + len(line) - 1, line[-1], slack_s)]
        start_s = min(start_s, times_s[0])
        count, stop_s = count + len(line), times_s[-1]
        resolution_s, worst_residual_s = (
            max(resolution_s, chunk.resolution_s),
            max(worst_residual_s, residual_s),
        )
        steps_s = np.diff(rounding.straightened(times_s, chunk.resolution_s))
        shortest = _shortest_steps(shortest, steps_s)
    if stop_s <= start_s + 1e-15 or not len(shortest):
        raise RecordingError(
            source.path, "its time does not advance; give the sample rate with --rate"
        )

    indices, knots_s, slacks_s = np.array(knots).T
    step_s = (knots_s[-1] - knots_s[0]) / (count - 1)
    even = bool(np.all(np.abs(knots_s[0] + step_s * indices - knots_s) <= slacks_s))
    doubt, cause = (
        resolution_s / (stop_s - start_s),
        f"the times are rounded to {resolution_s:.3g} s",
    )
    if even and worst_residual_s < resolution_s / 100:
        # All steps are alike. Unless they give a round rate, the step itself was rounded.
        exact = abs(1 / step_s - round(1 / step_s)) < 1e-6 / step_s
        doubt = 0.0 if exact else resolution_s / 2 / step_s
        cause = f"every time step is {step_s:.6g} s, which may be a rounded figure"
    if even:
        return Timebase(float(f"{1 / step_s:.12g}"), count, True, doubt, cause)

    samp_rate = float(f"{1 / shortest[-1, 0]:.9g}")
    filled = (stop_s - start_s) * samp_rate
    if filled > count + MOST_FILLED_SAMPLES:
        cause = f"its gaps would take over the limit of {MOST_FILLED_SAMPLES:,} samples to fill"
        raise RecordingError(source.path, cause)
    return Timebase(samp_rate, int(filled + 1e-3) + 1, False, doubt, cause)


def _shortest_steps(known: rounding.Floats, steps_s: rounding.Floats) -> rounding.Floats:
    """Rows of a block's usual step and its length in seconds, the shortest steps first.

    They end with the first step that lasts: a simulator's brief flurry of tiny steps sets no rate.
    """
    steps_s = steps_s[steps_s > 0]
    if not len(steps_s):
        return known
    size = min(_BLOCK_STEPS, len(steps_s))
    usual_s = np.median(steps_s[: len(steps_s) // size * size].reshape(-1, size), axis=1)
    blocks = np.vstack([known, np.column_stack([usual_s, usual_s * size])])
    blocks = blocks[blocks[:, 0].argsort()]
    return blocks[: np.searchsorted(blocks[:, 1].cumsum(), _LASTING_S) + 1]
