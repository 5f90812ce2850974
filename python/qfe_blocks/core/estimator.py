# SPDX-License-Identifier: GPL-3.0-or-later
"""The array API."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .design import design
from .native import kernel
from .profiles import Profile
from .reports.request import with_reports
from .reports.table import LazyReports, ReportTable
from .setting import takes
from .settings import (
    CLOCK_PPM,
    HARMONICS,
    INPUT_GAINS,
    INPUT_PHASES,
    NOMINAL_FREQ,
    PROFILE,
    REPORT_RATE,
    SAMP_RATE,
    WIRING,
)
from .trace import Trace, trace_of
from .wiring import as_three


@dataclass(frozen=True)
class Estimates:
    """One value for each input sample.

    Attributes:
        frequency: Hz, float32.
        rocof: Hz/s, float32.
        status: Values of `Status`, uint8.
        reports: A tuple of each `Report` that fell due, if the estimator has a `report_rate`.
        trace: The inner signals, if they were asked for.
        uncertainty_hz: Of the one frequency that `estimate_offline` gives a short capture.
        frequency_uncertainty: From `estimate_offline`: a 95 % bound in Hz, without the clock's
            error, or NaN without an estimate. An `Estimator` gives it in its reports.
        rocof_uncertainty: The same in Hz/s.
    """

    frequency: NDArray[np.float32]
    rocof: NDArray[np.float32]
    status: NDArray[np.uint8]
    reports: LazyReports = LazyReports()  # noqa: RUF009 - a descriptor, not a shared default
    trace: Trace | None = None
    uncertainty_hz: float | None = None
    frequency_uncertainty: NDArray[np.float32] | None = None
    rocof_uncertainty: NDArray[np.float32] | None = None


@takes(
    SAMP_RATE,
    NOMINAL_FREQ,
    PROFILE,
    HARMONICS,
    WIRING,
    CLOCK_PPM,
    REPORT_RATE,
    INPUT_GAINS,
    INPUT_PHASES,
)
class Estimator:
    """Estimates grid frequency and ROCOF from voltages, in any unit.

    It needs at least 20/3 samples a nominal cycle. `profile` is a name, or a `Profile`.

    Raises:
        ValueError: A setting is out of range.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = NOMINAL_FREQ.default,
        profile: str | Profile = PROFILE.default,
        harmonics: Iterable[int] = HARMONICS.default,
        *,
        wiring: str = WIRING.default,
        clock_ppm: float = CLOCK_PPM.default,
        report_rate: float = REPORT_RATE.default,
        input_gains: Sequence[float] = INPUT_GAINS.default,
        input_phases_deg: Sequence[float] = INPUT_PHASES.default,
    ) -> None:
        settings = design(samp_rate, nominal_freq, profile, harmonics, clock_ppm, wiring)
        self._design = with_reports(settings, report_rate, input_gains, input_phases_deg)
        self._wiring = wiring
        self.reset()

    @property
    def delay(self) -> float:
        """Seconds by which an output trails the instant that it describes."""
        return self._design.delay_s

    def reset(self) -> None:
        """Forget all input so far."""
        self._stream = kernel.EstimatorStream(self._design)

    def process(
        self,
        va: ArrayLike,
        vb: ArrayLike | None = None,
        vc: ArrayLike | None = None,
        *,
        trace: bool = False,
    ) -> Estimates:
        """Take the next samples. How the input is divided into calls does not change a bit.

        With `trace`, the result also has the inner signals that explain it.
        """
        given = {name: v for name, v in (("va", va), ("vb", vb), ("vc", vc)) if v is not None}
        needed = ["va", "vb", "vc"][: self._design.bank.input_count]
        if list(given) != needed:
            raise ValueError(
                f"wiring={self._wiring!r} takes {', '.join(needed)}, not {', '.join(given)}"
            )
        phases = [as_samples(name, values) for name, values in given.items()]
        count = len(phases[0])
        if any(len(phase) != count for phase in phases):
            lengths = ", ".join(str(len(phase)) for phase in phases)
            raise ValueError(f"the voltages must be of equal length, not {lengths}")
        out = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.uint8)
        _, rows, signals = self._stream.report(*as_three(phases), *out, trace)
        reports = () if rows is None else ReportTable(rows, self._design)
        return Estimates(*out, reports, trace_of(signals) if trace else None)


def as_samples(name: str, values: ArrayLike) -> NDArray[np.float32]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a 1-D array, not of shape {array.shape}")
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if array.dtype == np.float32 and array.flags.c_contiguous and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # too large for float32 is infinite, and so a missing sample
        return array.astype(np.float32)
