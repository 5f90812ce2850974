# SPDX-License-Identifier: GPL-3.0-or-later
"""The variables of a MAT file of version 7.3, which is HDF5."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...._extras import import_extra
from .guards import Budget
from .workspace import Unread

# Deflate, shuffle and a checksum. For any other, HDF5 would look for a plug-in to run.
_BUILT_IN_FILTERS = {1, 2, 3}
_PLAIN_CLASSES = ("", "struct", "cell", "char", "logical", "double", "single", "canonical empty")
_OUTSIDE = Unread("a link, or stored in another file", "save the samples in the file itself")


def unread_object(class_name: str) -> Unread:
    return Unread(
        f"a MATLAB {class_name}",
        "save plain arrays, such as t = x.Time and v = x.Data, "
        "or log from Simulink as Structure With Time and save that structure",
    )


def hdf5_variables(path: Path) -> dict[str, Any]:
    h5py = import_extra("h5py", "matlab", "Reading a MATLAB 7.3 file")
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        _Walk(h5py, file, Budget(path), loads=False).fields(file, 0)
        return _Walk(h5py, file, Budget(path), loads=True).fields(file, 0)


class _Walk:
    """Without `loads` it only adds up the sizes."""

    def __init__(self, h5py: Any, file: Any, budget: Budget, loads: bool) -> None:
        self._h5py, self._file, self._budget, self._loads = h5py, file, budget, loads

    def fields(self, group: Any, depth: int) -> dict[str, Any]:
        fields = {}
        for name in group:
            if not name.startswith("#"):  # MATLAB's stores of what cells and objects refer to
                is_here = isinstance(group.get(name, getlink=True), self._h5py.HardLink)
                fields[name] = self._value(group[name], depth + 1) if is_here else _OUTSIDE
        return fields

    def _value(self, node: Any, depth: int) -> Any:
        self._budget.spend(items=1, depth=depth)
        mat_class = _class_of(node)
        if mat_class == "function_handle" or "MATLAB_sparse" in node.attrs:
            return None
        if mat_class not in _PLAIN_CLASSES and not mat_class.startswith(("int", "uint")):
            return unread_object(mat_class)
        if isinstance(node, self._h5py.Dataset):
            return self._dataset(node, mat_class, depth)
        fields = self.fields(node, depth)
        # An array of structures is stored as one list a field, without a class.
        if fields and all(
            isinstance(v, list) and not _class_of(node[k]) for k, v in fields.items()
        ):
            return [
                dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)
            ]
        return fields

    def _dataset(self, node: Any, mat_class: str, depth: int) -> Any:
        storage = node.id.get_create_plist()
        if storage.get_external_count() or storage.get_layout() == self._h5py.h5d.VIRTUAL:
            return _OUTSIDE
        if {storage.get_filter(n)[0] for n in range(storage.get_nfilters())} - _BUILT_IN_FILTERS:
            return Unread("packed by a filter that MATLAB does not use")
        if "MATLAB_empty" in node.attrs or not node.size:
            return "" if mat_class == "char" else None
        refers = self._h5py.check_dtype(ref=node.dtype) is self._h5py.Reference
        if not refers and node.dtype.kind not in "iuf":
            return Unread("complex") if node.dtype.names else None
        count = math.prod(node.shape)
        # A chunk is unpacked whole, even where it is larger than its array.
        byte_count = max(count, math.prod(node.chunks or ())) * node.dtype.itemsize
        self._budget.spend(byte_count, count if refers else 0)
        if refers:
            return [self._value(self._file[each], depth + 1) for each in np.ravel(node[()])]
        if not self._loads:
            return None
        array = np.asarray(node[()]).T  # MATLAB stores columns first
        if mat_class == "char":
            lines = np.atleast_2d(array).astype("<u2")
            self._budget.spend(items=len(lines))
            texts = [line.tobytes().decode("utf-16-le", "replace") for line in lines]
            return texts if len(texts) > 1 else texts[0]
        return array


def _class_of(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)
