# SPDX-License-Identifier: GPL-3.0-or-later
"""Unpacks and checks the variables of a MAT file of versions 5 to 7.

SciPy trusts the types and sizes in a file: a wrong one takes all memory or ends the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from .guards import Budget

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC, _FUNCTION, _OPAQUE = (
    1,
    2,
    3,
    4,
    5,
    15,
    16,
    17,
)
_COMPLEX_FLAG = 0x800


def checked_variables(content: bytes, budget: Budget) -> Iterator[bytes]:
    """Each variable as an uncompressed file of its own."""
    header, data = content[:HEADER_BYTES], memoryview(content)[HEADER_BYTES:]
    order = {b"IM": "<", b"MI": ">"}.get(header[-2:])
    if not order:
        raise ValueError("its header has no mark of byte order")
    sized = []
    for kind, body in _elements(data, order, padded=False):
        size = len(body)
        if kind == _COMPRESSED:
            size = struct.unpack(order + "II", zlib.decompressobj().decompress(body[:4096], 8))[1]
        budget.spend(size, 1)
        sized.append((kind, body, size))
    for kind, body, size in sized:
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            # Room for padding lets zlib reach its checksum.
            unpacked = memoryview(unpacker.decompress(body, size + 16))
            if not unpacker.eof:
                raise ValueError("a compressed variable does not end where it should")
            kind, body = struct.unpack_from(order + "I", unpacked)[0], unpacked[8 : 8 + size]
        if kind != _MATRIX:
            raise ValueError("an element is no variable")
        _check_matrix(body, order, budget, 0)
        yield b"".join([header, struct.pack(order + "II", _MATRIX, len(body)), body])


def _elements(
    data: memoryview, order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share eight with their tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
            if size > 4 or kind not in _PLAIN_TYPES:
                raise ValueError("a tag is broken")
        else:
            start, step = at + 8, 8 + size + (-size % 8 if padded else 0)
        if start + size > len(data):
            raise ValueError("a variable runs past the end")
        yield kind, data[start : start + size]
        at += step


def _check_matrix(body: memoryview, order: str, budget: Budget, depth: int) -> None:
    if not len(body):
        return
    plain: list[memoryview] = []
    children = 0
    for kind, data in _elements(body, order):
        if kind == _MATRIX:
            children += 1
            budget.spend(items=1, depth=depth + 1)
            _check_matrix(data, order, budget, depth + 1)
        elif kind in _PLAIN_TYPES and not children and len(plain) < 8:
            plain.append(data)
        else:
            raise ValueError("a variable has an element of an unknown type")
    flags = struct.unpack(order + "II", plain[0])[0]
    if (len(plain), children) != _expected_counts(flags, plain, order, budget):
        raise ValueError("a variable does not hold what its header says")


def _expected_counts(
    flags: int, plain: list[memoryview], order: str, budget: Budget
) -> tuple[int, int]:
    """Of plain elements, and of matrices after them."""
    mat_class, imaginary = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
    if mat_class == _OPAQUE:
        return 4, 1
    shape = struct.unpack(f"{order}{min(len(plain[1]) // 4, 32)}I", plain[1])
    if len(shape) < 2:
        raise ValueError("a variable has no shape")
    count = math.prod(shape)
    if mat_class in (_STRUCT, _OBJECT):
        fields = len(plain[-1]) // max(struct.unpack(order + "I", plain[-2])[0], 1)
        budget.spend(items=0 if count and fields else count + fields)
        return 5 + (mat_class == _OBJECT), count * fields
    if mat_class == _CHAR:
        # SciPy takes four bytes a letter, and makes up blanks for a text without any.
        budget.spend(4 * count, shape[0] if count else 0)
        return 4, 0
    if _SPARSE < mat_class <= _LAST_NUMERIC:
        return 4 + imaginary, 0
    others = {_CELL: (3, count), _SPARSE: (6 + imaginary, 0), _FUNCTION: (3, 1)}
    return others.get(mat_class, (0, 0))
