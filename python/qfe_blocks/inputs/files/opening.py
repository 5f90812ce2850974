# SPDX-License-Identifier: GPL-3.0-or-later
"""From a path and the user's options to its recordings."""

import os
from collections.abc import Sequence
from pathlib import Path

from .channels import choice as channel_choice
from .channels.kinds import Group
from .formats import open_source
from .radio.layout import UNSTATED, Layout
from .recording import FILE_RATE, Recording
from .source import NoTimeError, Source


def open_at_rate(
    path: Path, samp_rate: float | None, encoding: str | None, layout: Layout = UNSTATED
) -> Source:
    if samp_rate is not None:
        samp_rate = FILE_RATE.check(samp_rate)
    source = open_source(path, encoding, samp_rate, layout)
    if samp_rate is not None:
        source.samp_rate = samp_rate
    return source


def read_recording(
    path: str | os.PathLike[str],
    channels: Sequence[int | str] | str | None = None,
    *,
    samp_rate: float | None = None,
    nominal_freq: float | None = None,
    wiring: str | None = None,
    encoding: str | None = None,
    sample_type: str | None = None,
    channel_count: int | None = None,
) -> Recording:
    """Open a COMTRADE record, an audio file, a table, raw samples or another recording.

    Args:
        channels: One to three names or numbers from 1. By default, the first live set of
            voltages, with a warning if there are others.
        samp_rate: Overrides the file's rate and times.
        nominal_freq: By default the file's, or else the one nearest to the signal.
        wiring: By default the one that the number of channels implies.
        encoding: Of the file's text, if the guess garbles its names.
        sample_type: Of a raw file, such as "int16". By default "float32", or what its suffix says.
        channel_count: How many channels are interleaved in a raw file. By default, one.

    Raises:
        ValueError: The file is broken or ambiguous; the message names the place and the cause.
        OSError: It cannot be opened.
    """
    layout = Layout(sample_type, channel_count)
    source, groups = _open_sets(path, channels, samp_rate, wiring, encoding, layout)
    if len(groups) > 1:
        source.warn(channel_choice.first_of_several(groups))
    return Recording(source, groups[0], nominal_freq, wiring)


def read_sets(
    path: str | os.PathLike[str],
    channels: Sequence[int | str] | str | None = None,
    *,
    samp_rate: float | None = None,
    nominal_freq: float | None = None,
    wiring: str | None = None,
    encoding: str | None = None,
    sample_type: str | None = None,
    channel_count: int | None = None,
) -> list[Recording]:
    """As `read_recording`, but every set of voltages: the live ones first, in the file's order."""
    layout = Layout(sample_type, channel_count)
    source, groups = _open_sets(path, channels, samp_rate, wiring, encoding, layout)
    return [Recording(source, group, nominal_freq, wiring) for group in groups]


def _open_sets(
    path: str | os.PathLike[str],
    channels: Sequence[int | str] | str | None,
    samp_rate: float | None,
    wiring: str | None,
    encoding: str | None,
    layout: Layout,
) -> tuple[Source, list[Group]]:
    source = open_at_rate(Path(path), samp_rate, encoding, layout)
    if source.lacks_times and source.samp_rate is None:
        raise NoTimeError(source.path, source.no_time_cause)
    wanted = channels.split(",") if isinstance(channels, str) and channels else channels
    if wanted is None or not len(wanted):
        return source, channel_choice.standing_out(source, wiring)
    return source, channel_choice.asked_for(source, wanted, wiring)
