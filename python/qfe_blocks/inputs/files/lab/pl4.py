# SPDX-License-Identifier: GPL-3.0-or-later
"""ATP's .pl4 plot files, in the layout that PlotXY reads (NEWPL4 = 2)."""

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..source import Channel, RecordingError, Source
from .guards import MOST_CHANNELS, Budget
from .memory import MemorySource

# The step, twice the number of channels, and where the samples start and end, counted from 1.
_HEADER = struct.Struct("<40xf4xIII20x")
_NAME = struct.Struct("4s6s6s")  # the type, and two nodes
_KINDS = {
    b"4": ("voltage", "V"),
    b"8": ("voltage", "V"),
    b"9": ("current", "A"),
    b"7": ("other", ""),
}
_END_MARK = -9999.0
_OTHER_LAYOUT = "it is damaged, or not the layout that ATP writes with NEWPL4 = 2 in its STARTUP"


def open_pl4(path: Path) -> Source:
    Budget(path).spend(path.stat().st_size)
    content = path.read_bytes()
    step_s, twice_count, start, stop = _HEADER.unpack(content[: _HEADER.size].ljust(_HEADER.size))
    count, start, stop = twice_count // 2, start - 1, stop - 1
    names_end = _HEADER.size + count * _NAME.size
    if twice_count % 2 or not 0 < count <= MOST_CHANNELS or not names_end <= start <= len(content):
        raise RecordingError(path, _OTHER_LAYOUT)
    names = _NAME.iter_unpack(content[_HEADER.size : names_end])
    channels = [_channel(path, number, *name) for number, name in enumerate(names, 1)]
    # ATP writes over an older file without shortening it, so the header's end counts.
    is_whole = start < stop <= len(content)
    steps = ((stop if is_whole else len(content)) - start) // (4 * (count + 1))
    table: NDArray[np.float32] = np.frombuffer(content, "<f4", steps * (count + 1), start).reshape(
        steps, count + 1
    )
    if steps and table[-1, 0] == _END_MARK:
        table = table[:-1]
    if len(table) < 2:
        raise RecordingError(path, "it holds no samples")
    source = MemorySource(path, "ATP plot file", dict(zip(channels, table.T[1:], strict=True)))
    if not is_whole:
        source.warn("it is cut short, or the simulation did not finish")
    timebase = source.set_times("the time", table[:, 0])
    if timebase and timebase.even and 1e-15 < step_s < 1e15:
        kept_one_in = max(round(1 / step_s / timebase.samp_rate), 1)  # ATP's IPLOT
        source.set_rate({"the header's step": 1 / step_s / kept_one_in}, timebase)
    return source


def _channel(path: Path, number: int, type_code: bytes, *nodes: bytes) -> Channel:
    if not type_code.strip().isdigit():
        raise RecordingError(path, _OTHER_LAYOUT)
    names = [name for node in nodes if (name := node.decode("latin-1").strip(" \0"))]
    kind, unit = _KINDS.get(type_code.strip(), ("", ""))
    phase = next((name[-1] for name in names if name[-1] in "ABC"), "")
    return Channel(number, "-".join(names), unit, phase, kind=kind)
