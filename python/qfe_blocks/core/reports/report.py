# SPDX-License-Identifier: GPL-3.0-or-later
"""What the estimator knows of one instant."""

import math
from dataclasses import dataclass

from ..status import Status


@dataclass(frozen=True)
class Report:
    """Voltages are RMS values in the input's unit. A level that is not known is NaN.

    Attributes:
        time_s: The instant described, counted from the first sample.
        frequency_hz: As the frequency stream has it.
        rocof_hz_per_s: As the ROCOF stream has it.
        status: As the status stream has it.
        rms: Of each phase (or line voltage), over the orders that the bank models, without DC.
        positive_sequence: Of the fundamental, as are the next two.
        negative_sequence: With the phases in ACB order, this is the large one.
        zero_sequence: 0 for line voltages.
        unbalance: The smaller of positive and negative sequence over the larger.
        harmonics: For each modelled order, its RMS over all phases relative to the fundamental's.
        hold_cause: While HOLDING, "phase_jump", "amplitude_step" or "missing_samples"; else "".
        phasors: The fundamental of each voltage in `rms`, as a complex RMS value. The angle is
            against a cosine of nominal frequency that peaks at sample 0, or with a time base on
            the UTC second. Unlike the levels, they are there through a hold.
        positive_phasor: The positive sequence of `phasors`.
        frequency_uncertainty_hz: The true frequency lies this close with a probability of 95 %,
            also in a hold. The error of the converter's clock comes on top. NaN without an estimate.
        rocof_uncertainty_hz_per_s: The same for ROCOF.
    """

    time_s: float
    frequency_hz: float
    rocof_hz_per_s: float
    status: Status
    rms: tuple[float, ...]
    positive_sequence: float
    negative_sequence: float
    zero_sequence: float
    unbalance: float
    harmonics: dict[int, float]
    hold_cause: str = ""
    phasors: tuple[complex, ...] = ()
    positive_phasor: complex = complex("nan+nanj")
    frequency_uncertainty_hz: float = math.nan
    rocof_uncertainty_hz_per_s: float = math.nan
