# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sender says of a value that it does not call invalid. A higher grade is worse."""

GOOD, QUESTIONABLE, TEST, SIMULATED = range(4)
QUALITY_NAMES = ("good", "questionable", "test", "simulated")
