# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..source import RecordingError, Source
from .assembly import source_of
from .guards import Budget
from .workspace import Unread, Workspace

_FORMAT: Any = np.lib.format  # which has no types in older NumPy
_PICKLE = Unread("pickled Python objects", "save plain arrays, as np.savez(file, t=t, v=v) does")


def open_npy(path: Path) -> Source:
    with path.open("rb") as file:
        value = _array(file) if _is_plain(file, Budget(path)) else _PICKLE
    space = Workspace(path)
    space.add({"the array" if value is _PICKLE else "": value})
    return source_of(space, "NumPy array")


def open_npz(path: Path) -> Source:
    budget, space = Budget(path), Workspace(path)
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        Budget(path).spend(sum(each.file_size for each in members), len(members))
        plain, fields = [], {}
        for member in members:
            # zipfile unpacks the other methods without a bound.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise RecordingError(path, "NumPy did not pack it; save it with np.savez")
            with archive.open(member) as file:
                plain.append(_is_plain(file, budget))
        for member, is_plain in zip(members, plain, strict=True):
            with archive.open(member) as file:
                fields[member.filename[:-4]] = _array(file) if is_plain else _PICKLE
    space.add(fields)
    return source_of(space, "NumPy archive")


def _is_plain(file: IO[bytes], budget: Budget) -> bool:
    """Reads only the header, and spends the size that it states."""
    is_first = _FORMAT.read_magic(file) == (1, 0)
    read_header = _FORMAT.read_array_header_1_0 if is_first else _FORMAT.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if not dtype.hasobject:
        budget.spend(math.prod(shape) * max(dtype.itemsize, 1))
    return not dtype.hasobject


def _array(file: IO[bytes]) -> Any:
    file.seek(0)
    return _FORMAT.read_array(file, allow_pickle=False)
