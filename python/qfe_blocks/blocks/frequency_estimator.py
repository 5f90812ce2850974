"""The whole estimator as one block."""

from collections.abc import Iterable

import numpy as np

from .._design import DEFAULT_HARMONICS, design
from .._native import kernel
from ..profiles import Profile
from ._base import Buffers
from ._estimating import EstimatingBlock


class frequency_estimator(EstimatingBlock):
    """Three voltages in; frequency (Hz), ROCOF (Hz/s) and status (a byte) out.

    The arguments and the outputs are those of `Estimator`. ROCOF and status are optional.
    Each change of status is tagged "status", with the new status's name in lower case.
    """

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = 50.0,
        profile: str | Profile = "monitoring",
        harmonics: Iterable[int] = DEFAULT_HARMONICS,
    ) -> None:
        settings = design(samp_rate, nominal_freq, profile, harmonics)
        super().__init__([np.float32] * 3, settings)
        self._stream = kernel.EstimatorStream(settings)

    def estimate(self, inputs: Buffers, outputs: Buffers) -> bool:
        return bool(self._stream.process(*inputs, *outputs))
