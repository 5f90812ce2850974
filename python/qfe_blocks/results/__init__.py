# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze` and what it returns: the analysis of one record, joined to its outputs."""
