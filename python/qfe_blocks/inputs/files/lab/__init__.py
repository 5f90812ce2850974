# SPDX-License-Identifier: GPL-3.0-or-later
"""What simulators and laboratories write."""

from pathlib import Path

from ..source import Source

SUFFIXES: tuple[str, ...] = ()  # of the files to take from a folder


def open_lab_file(path: Path, head: bytes, encoding: str | None) -> Source | None:
    """None if the file is of none of these formats. `head` is its first bytes."""
    return None
