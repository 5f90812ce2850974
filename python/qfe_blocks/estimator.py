"""The array API."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._design import DEFAULT_HARMONICS, design
from ._native import kernel
from .profiles import Profile


@dataclass(frozen=True)
class Estimates:
    """One value for each input sample.

    Attributes:
        frequency: Hz, float32.
        rocof: Hz/s, float32.
        status: Values of `Status`, uint8.
    """

    frequency: NDArray[np.float32]
    rocof: NDArray[np.float32]
    status: NDArray[np.uint8]


class Estimator:
    """Estimates grid frequency and ROCOF from three voltages, in any unit.

    Args:
        samp_rate: Samples a second; at least 20/3 a nominal cycle.
        nominal_freq: The grid's nominal frequency in Hz.
        profile: "monitoring" (quiet), "protection" (fast), "measurement" (class M), or a `Profile`.
        harmonics: The harmonic orders that the bank models.

    Raises:
        ValueError: A setting is out of range.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = 50.0,
        profile: str | Profile = "monitoring",
        harmonics: Iterable[int] = DEFAULT_HARMONICS,
    ) -> None:
        self._design = design(samp_rate, nominal_freq, profile, harmonics)
        self.reset()

    @property
    def delay(self) -> float:
        """Seconds by which an output trails the instant that it describes."""
        return self._design.delay_s

    def reset(self) -> None:
        """Forget all input so far."""
        self._stream = kernel.EstimatorStream(self._design)

    def process(self, va: ArrayLike, vb: ArrayLike, vc: ArrayLike) -> Estimates:
        """Take the next samples. How the input is divided into calls does not change a bit."""
        phases = [_as_samples(name, v) for name, v in (("va", va), ("vb", vb), ("vc", vc))]
        count = len(phases[0])
        if any(len(phase) != count for phase in phases):
            lengths = ", ".join(str(len(phase)) for phase in phases)
            raise ValueError(f"the voltages must be of equal length, not {lengths}")
        out = Estimates(
            np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.uint8)
        )
        self._stream.process(*phases, out.frequency, out.rocof, out.status)
        return out


def _as_samples(name: str, values: ArrayLike) -> NDArray[np.float32]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a 1-D array, not of shape {array.shape}")
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if array.dtype == np.float32 and array.flags.c_contiguous and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # too large for float32 is infinite, and so a missing sample
        return array.astype(np.float32)
