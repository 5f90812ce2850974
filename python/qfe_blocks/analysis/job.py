# SPDX-License-Identifier: GPL-3.0-or-later
"""The analysis of every set of voltages in one file or array."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..inputs.files.array import array_sets
from ..inputs.files.channels.choice import describe
from ..inputs.files.opening import read_sets
from ..inputs.files.recording import Recording
from ..inputs.files.source import RecordingError
from .estimation import Estimation
from .findings import Outcome, summarise
from .pieces import Consumer, Piece
from .settings import Options

PathOrArray = str | os.PathLike[str] | ArrayLike


def open_sets(source: PathOrArray, options: Options) -> list[Recording]:
    """One `Recording` for each set of voltages."""
    reading: dict[str, Any] = {
        "samp_rate": options.samp_rate,
        "nominal_freq": options.nominal_freq,
        "wiring": options.wiring,
    }
    if isinstance(source, str | os.PathLike):
        reading |= {"sample_type": options.sample_type, "channel_count": options.channel_count}
        return read_sets(source, options.channels, encoding=options.encoding, **reading)
    if options.sample_type or options.channel_count:
        raise ValueError("sample_type and channel_count are for a raw file, not for an array")
    if options.encoding:
        raise ValueError("encoding is for a file's text, and an array has none")
    return array_sets(source, options.channels, **reading)


def estimations_of(
    sets: Sequence[Recording], options: Options
) -> tuple[list[Estimation], list[str]]:
    """A further set that cannot be analysed costs only a warning."""
    estimations: list[Estimation] = []
    warnings = []
    for recording in sets:
        try:
            estimations.append(Estimation(recording, options))
        except RecordingError as error:
            if not estimations:
                raise
            cause = str(error).removeprefix(f"{recording.path}: ")
            warnings.append(f"the set {describe(recording._group)} is left out: {cause}")
    return estimations, warnings


def summarise_sets(
    estimations: Sequence[Estimation],
    consumers_of: Callable[[Estimation], Sequence[Consumer]],
    advance: Callable[[float], None],
) -> list[Outcome]:
    """`advance` is given shares of the work."""
    return [
        summarise(each, [_Progress(advance, each, len(estimations)), *consumers_of(each)])
        for each in estimations
    ]


class _Progress:
    def __init__(self, advance: Callable[[float], None], estimation: Estimation, sets: int) -> None:
        self._advance, self._total = advance, (estimation.stop - estimation.start) * sets

    def add(self, piece: Piece) -> None:
        self._advance(len(piece.estimates.status) / self._total)
