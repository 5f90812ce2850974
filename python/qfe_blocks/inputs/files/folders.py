# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a folder's files are recordings."""

from pathlib import Path, PurePosixPath

from . import lab
from .capture.packets import container_of
from .packed.unpacking import is_litter, names_in_zip
from .radio.layout import TYPE_OF_SUFFIX

AUDIO = (".wav", ".flac", ".w64", ".rf64", ".bwf", ".aif", ".aiff", ".caf")
AUDIO_LOSSY = (".mp3", ".ogg", ".oga", ".opus")
CAPTURES = (".pcap", ".pcapng")
WORKBOOKS = (".xlsx", ".xlsm")
_SUFFIXES = frozenset(
    [".cfg", ".cff", ".cev", ".csv", ".tsv", ".lvm", ".sigmf", ".sigmf-meta"]
).union(AUDIO, AUDIO_LOSSY, CAPTURES, WORKBOOKS, TYPE_OF_SUFFIX, lab.SUFFIXES)


def is_recording(path: Path) -> bool:
    """Whether to take a file that was found in a folder. Captures often have no telling name."""
    if _has_telling_name(path.name):
        return True
    try:
        if not path.is_file():
            return False
        if path.suffix.lower() == ".zip":
            return _zip_has_recording(path)
        with path.open("rb") as file:
            return bool(container_of(file.read(12)))
    except OSError:
        return False


def _has_telling_name(name: str) -> bool:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix in _SUFFIXES


def _zip_has_recording(path: Path) -> bool:
    names = names_in_zip(path)
    if names is None:
        return True  # so that its row tells of the damage
    return any(_has_telling_name(name) and not is_litter(PurePosixPath(name)) for name in names)
