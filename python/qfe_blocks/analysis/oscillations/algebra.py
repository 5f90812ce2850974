# SPDX-License-Identifier: GPL-3.0-or-later
"""Least squares on tall matrices, in products too small for BLAS to share among threads.

On a busy machine, waking its threads costs many times what the product does.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_ELEMENTS = 9000  # of a matrix that meets a vector
_MOST_PRODUCTS = 250_000  # between two matrices


def product(tall: NDArray[Any], small: NDArray[Any]) -> NDArray[Any]:
    """tall @ small"""
    most = _MOST_ELEMENTS if small.size == len(small) else _MOST_PRODUCTS // small.shape[1]
    rows = max(most // tall.shape[1], 1)
    return np.concatenate([tall[n : n + rows] @ small for n in range(0, len(tall), rows)])


def inner(tall: Floats, other: Floats) -> Floats:
    """tall.T @ other"""
    rows = _MOST_ELEMENTS // tall.shape[1]
    total = tall[:rows].T @ other[:rows]
    for n in range(rows, len(tall), rows):
        total += tall[n : n + rows].T @ other[n : n + rows]
    return total


def gram(columns: Floats) -> Floats:
    """Never singular, though a column may be zero or repeat another."""
    return inner(columns, columns) + 1e-12 * len(columns) * np.eye(columns.shape[1])


def inverted(square: Floats) -> Floats:
    """By its singular values, since `inv` and `solve` wake the threads at any size."""
    left, sizes, right = np.linalg.svd(square)
    return np.asarray((right.T / np.maximum(sizes, 1e-17 * sizes[:1] + 1e-300)) @ left.T)


def least_squares(columns: Floats, values: Floats) -> Floats:
    return inverted(gram(columns)) @ inner(columns, values)
