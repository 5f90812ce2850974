# SPDX-License-Identifier: GPL-3.0-or-later
"""A record inside a zip, gzip or tar file."""
