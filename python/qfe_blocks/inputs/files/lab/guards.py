# SPDX-License-Identifier: GPL-3.0-or-later
"""The limits of formats that are read whole, and one line for whatever damage does."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..source import RecordingError

MOST_BYTES = 1 << 30
MOST_ITEMS = 100_000
MOST_DEPTH = 32
MOST_CHANNELS = 10_000


class Budget:
    """Is told of each piece of a file before that is unpacked."""

    def __init__(self, path: Path) -> None:
        self._path, self._bytes, self._items = path, 0, 0

    def spend(self, byte_count: int = 0, items: int = 0, depth: int = 0) -> None:
        if min(byte_count, items) < 0:
            raise ValueError("a size is negative")
        self._bytes += byte_count
        self._items += items
        for used, most, limit in (
            (self._bytes, MOST_BYTES, f"{MOST_BYTES / 2**30:g} GiB unpacked"),
            (self._items, MOST_ITEMS, f"{MOST_ITEMS:,} variables, fields and cells"),
            (depth, MOST_DEPTH, f"{MOST_DEPTH} levels of nesting"),
        ):
            if used > most:
                cause = f"it is over the limit of {limit}; save a part of it"
                raise RecordingError(self._path, cause)


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    """The libraries meet damage with exceptions of every type, and with warnings."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (RecordingError, ImportError, PermissionError, FileNotFoundError):
        raise
    except MemoryError:
        raise RecordingError(path, "it is damaged, or too large for the free memory") from None
    except Exception as error:
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        raise RecordingError(path, f"it is damaged or cut short ({detail})") from error
