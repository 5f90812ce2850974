# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the record in an archive, and lets it go by the archive's name."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...._text import inert
from ..folders import is_recording
from ..pairs import first_half_of
from ..source import Channel, Chunk, RecordingError, Source
from .unpacking import Unpacker

_MOST_DEPTH = 3  # as in a .tar.gz in a zip
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_NOTES = (".md", ".pdf", ".hdr", ".inf", ".xml", ".json", ".png", ".jpg", ".html", ".grc", ".py")


def open_packed(path: Path, open_plain: Callable[[Path], Source | str]) -> Source:
    """`open_plain` gives a file's source, or its packing if it is an archive."""
    folder = _Folder(path)
    try:
        with folder.naming_the_archive():
            found = path
            notes: list[str] = []
            for _ in range(_MOST_DEPTH + 1):
                opened = open_plain(found)
                if isinstance(opened, Source):
                    opened.warnings += notes
                    return _Unpacked(opened, folder)
                records = _records_among(folder.unpacker.unpack(found, opened), found)
                found = records[0]
                if len(records) > 1:
                    names = [folder.unpacker.names[each] for each in records[:6]]
                    notes.append(
                        f"it holds {len(records)} recordings; only {names[0]} is read, not "
                        f"{', '.join(names[1:])}{', ...' * (len(records) > 6)}. "
                        "Unpack it, and give the folder or another of them"
                    )
            raise RecordingError(path, "it holds archives within archives; unpack it first")
    except BaseException:
        folder.remove()
        raise


def _records_among(files: list[Path], archive: Path) -> list[Path]:
    """Tables last, since those beside a record mostly hold its settings or its events."""
    others = [
        file
        for file in files
        if file.suffix.lower() not in _NOTES
        and not file.name.lower().startswith(("readme", "license"))
    ]
    records = [file for file in files if is_recording(file)] or others or files
    if not records:
        raise RecordingError(archive, "it holds no files")
    records = [file for file in records if first_half_of(file) in (None, file)] or records
    return sorted(records, key=lambda file: (file.suffix.lower() in _TABLES, file.name))


class _Folder:
    """Lasts as long as a source refers to it."""

    def __init__(self, archive: Path) -> None:
        self.archive, self._path = archive, Path(tempfile.mkdtemp(prefix="qfe-"))
        self.remove = weakref.finalize(self, _remove, self._path, os.getpid())
        self.unpacker = Unpacker(self._path)

    @contextmanager
    def naming_the_archive(self) -> Iterator[None]:
        try:
            yield
        except (RecordingError, ImportError) as error:
            text = str(error)
            for file, name in self.unpacker.names.items():
                text = text.replace(f"{inert(file)}:", inert(f"{self.archive}: {name}:"))
            error.args = (text,)
            if isinstance(error, ImportError):
                error.msg = text
            raise


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child leaves it to its parent
        shutil.rmtree(folder, ignore_errors=True)


class _Unpacked(Source):
    """The inner source in all but its name. That needs its own path to read from."""

    _OWN = frozenset(["_inner", "_folder", "path", "files", "parts", "read", "part_with"])

    def __init__(self, inner: Source, folder: _Folder) -> None:
        self._inner, self._folder = inner, folder
        self.path, self.files = folder.archive, (folder.archive,)
        self.parts = [_Unpacked(part, folder) for part in inner.parts]

    def __getattribute__(self, name: str) -> Any:
        if name in _Unpacked._OWN or name.startswith("__"):
            return super().__getattribute__(name)
        return getattr(self._inner, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _Unpacked._OWN:
            super().__setattr__(name, value)
        else:
            setattr(self._inner, name, value)

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        with self._folder.naming_the_archive():
            yield from self._inner.read(channels)

    def part_with(self, channels: Sequence[Channel]) -> Source:
        with self._folder.naming_the_archive():
            part = self._inner.part_with(channels)
        return self if part is self._inner else _Unpacked(part, self._folder)
