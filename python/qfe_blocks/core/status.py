# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether an output sample is a current estimate."""

from enum import IntEnum


class Status(IntEnum):
    """The value of the status output."""

    TRACKING = 0
    """The estimate follows the input."""
    ACQUIRING = 1
    """No estimate yet: frequency holds its last value, and ROCOF is 0."""
    HOLDING = 2
    """The wave changed suddenly, so the estimate leans mostly on its last frequency and ROCOF."""
    NO_SIGNAL = 3
    """No sine at the input: frequency holds its last value, and ROCOF is 0."""


NAMES = tuple(status.name.lower() for status in Status)
"""How tags, messages and CSV files spell each status."""

HOLD_CAUSES = ("", "phase_jump", "amplitude_step", "missing_samples")
"""How reports spell the kernel's causes of a hold; the first stands for no hold."""

WITH_ESTIMATE = (Status.TRACKING, Status.HOLDING)
NAMES_WITH_ESTIMATE = tuple(NAMES[status] for status in WITH_ESTIMATE)
