# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files: versions 4 to 7 through SciPy, and 7.3 through `mat_hdf5`."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ...._extras import import_extra
from ..source import RecordingError, Source
from .assembly import source_of
from .guards import Budget
from .mat_elements import HEADER_BYTES, checked_variables
from .mat_hdf5 import hdf5_variables, unread_object
from .workspace import Workspace

_MARK = re.compile(rb"MATLAB \d\.\d MAT-file")
_OCTAVE_MARKS = (b"# Created by Octave", b"# name:", b"Octave-1-", b"\x89HDF")


def is_matlab(path: Path, head: bytes) -> bool:
    """What `save -ascii` writes is a table, whatever its name."""
    is_table = re.fullmatch(rb"[-+.,\deEINafn\s]*", head)
    return bool(_MARK.match(head) or (path.suffix.lower() == ".mat" and not is_table))


def open_matlab(path: Path) -> Source:
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
    if header.startswith(_OCTAVE_MARKS):
        raise RecordingError(path, "Octave's own formats are not read; write it with save -v7")
    space = Workspace(path)
    if header[-4:] in (b"\0\2IM", b"\2\0MI"):
        space.add(hdf5_variables(path))
    else:
        space.add(_variables(path, is_version_4=0 in header[:4]))
    return source_of(space, "MATLAB")


def _variables(path: Path, is_version_4: bool) -> dict[str, Any]:
    matlab = import_extra("scipy.io.matlab", "matlab", "Reading a MATLAB file")
    Budget(path).spend(path.stat().st_size)
    content, variables = path.read_bytes(), {}
    for piece in [content] if is_version_4 else checked_variables(content, Budget(path)):
        for name, value in matlab.loadmat(BytesIO(piece)).items():
            if name == "None" and isinstance(value, matlab.MatlabOpaque):
                name = _text(value[0][0])  # an object carries its own name
            if not name.startswith("__"):
                variables[name] = _plain(value, matlab)
    return variables


def _plain(value: Any, matlab: Any) -> Any:
    """As `Workspace.add` takes it."""
    if isinstance(value, matlab.MatlabOpaque):
        record = value.ravel()[0]
        return unread_object(_text(record["_Class" if "_Class" in value.dtype.names else "s2"]))
    if isinstance(value, matlab.MatlabObject):
        return unread_object(value.classname)
    if isinstance(value, matlab.MatlabFunction) or not isinstance(value, np.ndarray):
        return None
    if names := value.dtype.names:
        return [{name: _plain(each[name], matlab) for name in names} for each in value.ravel("F")]
    if value.dtype.kind == "O":
        return [_plain(each, matlab) for each in value.ravel("F")]
    if value.dtype.kind == "U" and value.size <= 1:
        return "".join(value.ravel())
    return value


def _text(value: bytes | str) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
