# SPDX-License-Identifier: GPL-3.0-or-later
"""PSCAD's output: an .inf names the channels, and .out files hold the time and ten of them each."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..comtrade.parts import siblings
from ..decoding import encoding_of
from ..sampling.rounding import Floats
from ..source import Channel, RecordingError, Source
from .guards import MOST_CHANNELS, Budget
from .memory import MemorySource, Vector

_ENTRY = re.compile(r"\s*PGB\(\s*(\d{1,9})\s*\)")
_FIELD = re.compile(r'\b(Desc|Group|Units)="([^"]*)"')
# Fortran drops the E before an exponent of three digits.
_BARE_EXPONENT = re.compile(rb"(?<=\d)(?=[-+]\d{3}\b)")
_MOST_INF_BYTES = 1 << 22
_BATCH_BYTES = 1 << 20


def inf_of(path: Path) -> Path | None:
    """An .out without one is a table like any other."""
    if path.suffix.lower() == ".inf":
        return path
    if path.suffix.lower() != ".out":
        return None
    for name in (path.name, re.sub(r"_\d{2,}(?=\.\w+$)", "", path.name)):
        if found := siblings(path.with_name(name), ".inf"):
            return found[0]
    return None


def open_pscad(path: Path, inf_path: Path, encoding: str | None) -> Source:
    channels, budget = _channels(inf_path, encoding), Budget(path)
    files, count = [inf_path], 0
    notes: list[str] = []
    tables: list[Floats] = []
    for out_path in _out_files(inf_path):
        budget.spend(out_path.stat().st_size)
        tables.append(_table(out_path, notes))
        files.append(out_path)
        if (count := count + tables[-1].shape[1] - 1) >= len(channels):
            break
    if count < len(channels):
        missing = f"{inf_path.stem}_{len(tables) + 1:02}.out"
        raise RecordingError(path, f"{missing} is missing; it holds the channels from {count + 1}")
    if count > len(channels):
        cause = f"{inf_path.name} names {len(channels)} channels, but the .out files hold {count}"
        raise RecordingError(path, cause)
    if not any(map(path.samefile, files)):
        raise RecordingError(path, f"it is left from another run than {inf_path.name} describes")
    length = min(map(len, tables))
    if length < max(map(len, tables)):
        notes.append("its .out files differ in length; took what they all hold")
    times_s = tables[0][:length, 0]
    for out_path, table in zip(files[2:], tables[1:], strict=True):
        if not np.array_equal(table[:length, 0], times_s):
            raise RecordingError(out_path, f"its times differ from those of {files[1].name}")
    rows: list[Vector] = [row for table in tables for row in table[:length].T[1:]]
    source = MemorySource(path, "PSCAD output", dict(zip(channels, rows, strict=True)))
    source.files, source.warnings = tuple(files), notes
    source.set_times("the time", times_s)
    return source


def _channels(inf_path: Path, encoding: str | None) -> list[Channel]:
    if not inf_path.is_file() or inf_path.stat().st_size > _MOST_INF_BYTES:
        raise RecordingError(inf_path, "it is no regular file of at most 4 MiB")
    content = inf_path.read_bytes()
    entries: list[dict[str, str]] = []
    lines = content.decode(encoding_of(content, encoding), "replace").splitlines()
    for number, line in enumerate(lines, 1):
        if found := _ENTRY.match(line):
            if int(found[1]) != len(entries) + 1:
                raise RecordingError(inf_path, f"PGB({len(entries) + 1}) is due", f"line {number}")
            entries.append(dict(_FIELD.findall(line)))
    if len(entries) > MOST_CHANNELS:
        raise RecordingError(inf_path, f"it is over the limit of {MOST_CHANNELS:,} channels")
    if not entries:
        raise RecordingError(inf_path, "it names no channel, as PSCAD's lines PGB(1) ... do")
    names = [entry.get("Desc", "").strip() for entry in entries]
    if len(set(names)) < len(names):
        names = [f"{e.get('Group', '')}/{name}" for e, name in zip(entries, names, strict=True)]
    return [Channel(n + 1, names[n], e.get("Units", "").strip()) for n, e in enumerate(entries)]


def _out_files(inf_path: Path) -> Iterator[Path]:
    for number in range(1, MOST_CHANNELS + 1):
        found = siblings(inf_path.with_stem(f"{inf_path.stem}_{number:02}"), ".out")
        if number == 1:
            found = found or siblings(inf_path, ".out")
        if not found or not found[0].is_file():
            return
        yield found[0]


def _table(path: Path, notes: list[str]) -> Floats:
    batches: list[Floats] = []
    with path.open("rb") as file:
        # The first line is blank, or the project's description.
        has_title = len(_numbers(file.readline(_BATCH_BYTES))) < 2
        file.seek(file.tell() if has_title else 0)
        first_number = 1 + has_title
        while text := file.read(_BATCH_BYTES) + file.readline(_BATCH_BYTES):
            *lines, unfinished = text.split(b"\n")
            if unfinished.strip() and file.peek(1):
                raise RecordingError(path, "it is too long", f"line {first_number + len(lines)}")
            if unfinished.strip():
                notes.append(f"the last line of {path.name} has no end, and is left out")
            if any(map(bytes.strip, lines)):
                width = batches[0].shape[1] if batches else None
                batches.append(_batch(path, lines, first_number, width))
            first_number += len(lines)
    if sum(map(len, batches)) < 2 or batches[0].shape[1] < 2:
        raise RecordingError(path, "it holds no samples")
    return np.concatenate(batches)


def _batch(path: Path, lines: list[bytes], first_number: int, width: int | None) -> Floats:
    try:
        table = np.loadtxt(lines, ndmin=2, comments=None)
        if width in (None, table.shape[1]):
            return table
    except ValueError:
        pass
    rows = []
    for number, line in enumerate(lines, first_number):
        if line.strip():
            rows.append(_numbers(line))
            width = width or len(rows[0])
            if not width or len(rows[-1]) != width:
                raise RecordingError(path, "a number is missing or broken", f"line {number}")
    return np.array(rows)


def _numbers(line: bytes) -> list[float]:
    """None at all if one is broken."""
    try:
        return [float(cell) for cell in _BARE_EXPONENT.sub(b"E", line).replace(b",", b" ").split()]
    except ValueError:
        return []
