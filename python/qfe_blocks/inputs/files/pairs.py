# SPDX-License-Identifier: GPL-3.0-or-later
"""Records that lie in two files: a description, and the samples."""

from pathlib import Path

from .comtrade.parts import siblings

_FIRST_HALF = {".dat": ".cfg", ".sigmf-data": ".sigmf-meta"}
OTHER_HALF = _FIRST_HALF | {first: second for second, first in _FIRST_HALF.items()}


def first_half_of(path: Path) -> Path | None:
    """The description that makes this file half of a record, which may be the file itself."""
    suffix = path.suffix.lower()
    if suffix in _FIRST_HALF:
        return next(iter(siblings(path, _FIRST_HALF[suffix])), None)
    return path if suffix in OTHER_HALF else None
