# SPDX-License-Identifier: GPL-3.0-or-later
"""LabVIEW's TDMS files."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...._extras import import_extra
from ..source import RecordingError, Source
from ..table.headings import time_unit_s
from .assembly import source_of
from .guards import Budget
from .workspace import Row, Workspace

# LabVIEW counts from 1904, and a waveform without a date starts there.
_EARLIEST, _LATEST = np.datetime64("1971", "us"), np.datetime64("2200", "us")


def open_tdms(path: Path) -> Source:
    nptdms = import_extra("nptdms", "tdms", "Reading a TDMS file")
    Budget(path).spend(path.stat().st_size)
    space = Workspace(path)
    # Given a name, npTDMS would trust an index file beside it, which may be stale.
    with path.open("rb") as stream, _complaints() as complaints:
        if stream.read(4) != b"TDSm":
            raise RecordingError(path, "it does not begin as a TDMS file does")
        stream.seek(0)
        with nptdms.TdmsFile.open(stream) as file:
            channels = [channel for group in file.groups() for channel in group.channels()]
            channels = [each for each in channels if len(each) > 1 and each.dtype.kind in "iufM"]
            Budget(path).spend(sum(len(each) * each.dtype.itemsize for each in channels))
            _add_rates(space, (), file.properties)
            for group in file.groups():
                _add_rates(space, (group.name,), group.properties)
            repeats = len({each.name for each in channels}) < len(channels)
            for channel in channels:
                space.add_row(_row(channel, repeats))
    if complaints:
        _cut_to_shortest(space.rows)
    source = source_of(space, "TDMS")
    if complaints:
        source.warn(f"it may be damaged or cut short ({complaints[0]})")
    return source


def _add_rates(space: Workspace, scope: tuple[str, ...], properties: dict[str, Any]) -> None:
    for key, value in properties.items():
        if isinstance(value, int | float):
            space.add_number(scope, key, value)


def _row(channel: Any, with_group: bool) -> Row:
    facts, name = channel.properties, channel.name.strip()
    unit = str(facts.get("unit_string") or facts.get("NI_UnitDescription") or "")
    full_name = f"{channel.group_name}/{name}" if with_group else name
    row = Row(channel[:], (channel.group_name,), name, full_name, unit)
    step, step_unit = facts.get("wf_increment"), str(facts.get("wf_xunit_string") or "")
    unit_s = time_unit_s(step_unit or "s")
    # A step of 1 without a unit is what LabVIEW writes where none was set.
    if (
        unit_s
        and isinstance(step, int | float)
        and 1e-15 < step < 1e15
        and (step != 1 or step_unit)
    ):
        row.rate = float(f"{1 / (step * unit_s):.12g}")
    start, offset = facts.get("wf_start_time"), facts.get("wf_start_offset", 0.0)
    if isinstance(start, np.datetime64) and _EARLIEST < start < _LATEST and abs(offset) < 1e9:
        row.start = start + np.timedelta64(round(offset * (unit_s or 0) * 1e6), "us")
    return row


def _cut_to_shortest(rows: list[Row]) -> None:
    """A log that broke off has more of its first channels than of its last."""
    counts: dict[object, int] = {}
    for row in rows:
        key = row.scope, row.rate
        counts[key] = min(counts.get(key, len(row.values)), len(row.values))
    for row in rows:
        if 2 * (count := counts[row.scope, row.rate]) >= len(row.values):
            row.values = row.values[:count]


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """What npTDMS would print of damage that it reads past."""
    texts: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and "decoding string" not in str(record.msg):
            texts.append(record.getMessage())
        return False

    names = [name for name in logging.root.manager.loggerDict if name.startswith("nptdms.")]
    for name in names:
        logging.getLogger(name).addFilter(keep)
    try:
        yield texts
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(keep)
