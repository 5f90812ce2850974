# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio writes: a File Sink's bare samples, and SigMF."""
