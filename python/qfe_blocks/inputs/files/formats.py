# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the reader for a file. A new format is a `Source` and a line here."""

import codecs
import re
from pathlib import Path

from . import lab
from .capture.packets import container_of
from .comtrade.parts import siblings
from .source import RecordingError, Source

_AUDIO = (".wav", ".flac", ".w64", ".rf64", ".bwf", ".aif", ".aiff", ".caf")
_SEL_EVENT = re.compile(rb'\s*\x02?"FID",(?:"[A-Z_]+",)*"[0-9A-F]{4}"')
_CAPTURES = (".pcap", ".pcapng")
_SUFFIXES_IN_FOLDERS = (
    ".cfg",
    ".cff",
    ".cev",
    ".csv",
    ".tsv",
    ".lvm",
    *_AUDIO,
    *_CAPTURES,
    *lab.SUFFIXES,
)


def open_source(path: Path, encoding: str | None = None, samp_rate: float | None = None) -> Source:
    """`samp_rate` is for a reader that needs the user's rate to put samples in order."""
    if encoding:
        try:
            b"x".decode(codecs.lookup(encoding).name, "replace")
        except LookupError:
            raise ValueError(f"encoding must be a name such as cp1251, not {encoding!r}") from None
    if path.exists() and not path.is_file():
        raise RecordingError(path, "not a regular file; a recording is read more than once")
    with path.open("rb") as file:
        head = file.read(100)
    magic = head[:4]
    if not magic:
        raise RecordingError(path, "it is empty")
    # Each reader is imported on demand, so that it alone needs its library.
    suffix = path.suffix.lower()
    if container := container_of(head):
        from .capture.reader import CaptureFile

        return CaptureFile(path, container, samp_rate)
    if suffix in _CAPTURES:
        raise RecordingError(path, "it is neither pcap nor pcapng; if it is compressed, unpack it")
    if source := lab.open_lab_file(path, head, encoding):
        return source
    if suffix in (".cfg", ".cff") or (suffix == ".dat" and (b"\0" in magic or header_of(path))):
        from .comtrade.reader import ComtradeFile

        return ComtradeFile(path, encoding)
    if suffix in _AUDIO or magic in (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff", b"fLaC"):
        from .audio import AudioFile

        return AudioFile(path)
    if suffix == ".cev" or _SEL_EVENT.match(head):
        from .sel_event import SelEventFile

        return SelEventFile(path, encoding)
    from .table.reader import TableFile

    return TableFile(path, encoding)


def is_recording(path: Path) -> bool:
    """Whether to take a file that was found in a folder. Captures often have no telling name."""
    if path.suffix.lower() in _SUFFIXES_IN_FOLDERS:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(container_of(file.read(12)))
    except OSError:
        return False


def header_of(data_path: Path) -> Path | None:
    """The .cfg that makes a .dat file part of a COMTRADE record."""
    return next(iter(siblings(data_path, ".cfg")), None)
