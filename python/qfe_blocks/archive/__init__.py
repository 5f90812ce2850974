# SPDX-License-Identifier: GPL-3.0-or-later
"""Many recordings at once. `run` ties together the records, journal, workers and rows."""
