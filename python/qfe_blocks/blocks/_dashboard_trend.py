# SPDX-License-Identifier: GPL-3.0-or-later
"""One of the dashboard's trends: a curve, and its 95 % bound as a band."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
import pyqtgraph  # after PyQt5, so that it takes the same binding as GNU Radio

_MOST_BAND_POINTS = 300  # filling a jagged outline is slow
_BAND_ALPHA = 70

Floats = NDArray[np.float64]


class Trend:
    def __init__(self, plot: Any, colour: str, usual: float, least_span: float) -> None:
        self.plot, self._usual, self._least_span = plot, usual, least_span
        self.band, shade = QtWidgets.QGraphicsPathItem(), QtGui.QColor(colour)
        shade.setAlpha(_BAND_ALPHA)
        self.band.setBrush(shade)
        self.band.setPen(QtGui.QPen(QtCore.Qt.NoPen))
        plot.addItem(self.band, ignoreBounds=True)
        self._curve = plot.plot(pen=colour)

    def show(self, ago_s: Floats, values: Floats, bounds: Floats, known: NDArray[np.bool_]) -> None:
        self._curve.setData(ago_s, values, connect=known & np.roll(known, -1))
        shown = values[known] if known.any() else np.array([self._usual])
        bounded = known & np.isfinite(values + bounds)
        # Room for a calm stretch's bound only: at a disturbance it is briefly huge.
        room = np.quantile(bounds[bounded], 0.25) if bounded.any() else 0.0
        middle = (shown.min() + shown.max()) / 2
        reach = max(np.ptp(shown) / 2 + room, self._least_span / 2)
        self.plot.setYRange(middle - reach, middle + reach)
        low, high = np.clip(
            [values - bounds, values + bounds], middle - 2 * reach, middle + 2 * reach
        )
        self.band.setPath(_outline(ago_s, low, high, bounded))


def _outline(times_s: Floats, low: Floats, high: Floats, drawn: NDArray[np.bool_]) -> Any:
    """A closed shape for each run of `drawn`, through the extremes of each few points."""
    path, step = QtGui.QPainterPath(), math.ceil(len(times_s) / _MOST_BAND_POINTS)
    for start, stop in np.flatnonzero(np.diff(np.concatenate([[0], drawn, [0]]))).reshape(-1, 2):
        firsts = np.arange(start, stop, step)
        lasts = np.minimum(firsts + step, stop) - 1
        x = np.column_stack([times_s[firsts], times_s[lasts]]).ravel()
        under = np.minimum.reduceat(low[:stop], firsts).repeat(2)
        over = np.maximum.reduceat(high[:stop], firsts).repeat(2)
        path.addPath(pyqtgraph.arrayToQPath(np.append(x, x[::-1]), np.append(under, over[::-1])))
    return path
