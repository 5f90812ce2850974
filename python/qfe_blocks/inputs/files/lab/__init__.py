# SPDX-License-Identifier: GPL-3.0-or-later
"""What simulators and laboratories write."""

from pathlib import Path

from ..source import RecordingError, Source
from .guards import damage_named
from .matlab import is_matlab, open_matlab
from .numpy_files import open_npy, open_npz
from .pl4 import open_pl4
from .pscad import inf_of, open_pscad
from .tdms import open_tdms

# Of the files to take from a folder. A PSCAD run counts once, by its .inf.
SUFFIXES: tuple[str, ...] = (".mat", ".npy", ".npz", ".tdms", ".pl4", ".inf")

_WAYS_OUT = {
    ".psout": "PSCAD's .psout is not read; save the channels as .out, or record them as COMTRADE",
    ".tdms_index": "it is only an index; open the .tdms file of the same name",
}


def open_lab_file(path: Path, head: bytes, encoding: str | None) -> Source | None:
    """None if the file is of none of these formats. `head` is its first bytes."""
    suffix = path.suffix.lower()
    if suffix in _WAYS_OUT:
        raise RecordingError(path, _WAYS_OUT[suffix])
    with damage_named(path):
        if head.startswith(b"\x93NUMPY") or suffix == ".npy":
            return open_npy(path)
        if suffix == ".npz":
            return open_npz(path)
        if head.startswith(b"TDSm") or suffix == ".tdms":
            return open_tdms(path)
        if is_matlab(path, head):
            return open_matlab(path)
        if suffix == ".pl4":
            return open_pl4(path)
        if inf_path := inf_of(path):
            return open_pscad(path, inf_path, encoding)
    return None
