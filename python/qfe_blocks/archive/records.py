# SPDX-License-Identifier: GPL-3.0-or-later
"""Which recordings a run covers, and what tells that one has changed."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from .._console import explain, warn
from ..inputs.files.folders import is_recording
from ..inputs.files.pairs import OTHER_HALF, first_half_of
from ..outputs.whole_files import refuse_clashes
from .rows import holds_rows


class Records:
    """The recordings in these files and folders, in order, a pair of files counting once.

    Only their names are kept, and as text: a Path takes several times the memory.
    """

    def __init__(self, paths: Sequence[Path], csv_path: Path | None, plots: Path | None) -> None:
        # The rows of an earlier run may lie among the recordings.
        own_rows = os.path.realpath(csv_path) if csv_path and holds_rows(csv_path) else None
        self.names = _expand(paths, own_rows)
        self._plots = plots
        folders = {os.path.dirname(os.path.abspath(name)) for name in self.names}
        self._root = os.path.commonpath(list(folders))
        self._listed: tuple[Path, dict[str, str]] | None = None

    def plot_path(self, name: str) -> Path | None:
        """Named after the file, and its subfolders where those differ."""
        if not self._plots:
            return None
        return self._plots / (os.path.relpath(name, self._root).replace(os.sep, "_") + ".png")

    def refuse_clashes(self, outputs: Sequence[Path]) -> None:
        # The other half of a pair of files is an input too.
        halves = [output for output in outputs if output.exists() and first_half_of(output)]
        refuse_clashes(outputs, halves)
        plots = filter(None, map(self.plot_path, self.names))
        reachable = (Path(name) for name in self.names if os.path.exists(name))
        refuse_clashes(chain(outputs, plots), reachable)

    def stamp(self, name: str) -> str:
        """Differs if the recording was written to, or its plot belongs elsewhere."""
        path, plot = Path(name), self.plot_path(name)
        try:
            states = [os.stat(file) for file in (path, *self._other_half(path))]
        except OSError:
            states = []
        sizes_and_times = [(state.st_size, state.st_mtime_ns) for state in states]
        return ascii((sizes_and_times, plot and os.path.realpath(plot)))

    def _other_half(self, path: Path) -> list[Path]:
        suffix = OTHER_HALF.get(path.suffix.lower())
        if not suffix:
            return []
        for usual in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if usual.exists():
                return [usual]
        # One listing serves a folder's records; one for each would take quadratic time.
        if not self._listed or self._listed[0] != path.parent:
            self._listed = path.parent, {each.lower(): each for each in os.listdir(path.parent)}
        found = self._listed[1].get((path.stem + suffix).lower())
        return [path.with_name(found)] if found else []


def _expand(paths: Sequence[Path], left_out: str | None) -> list[str]:
    names: list[str] = []
    seen = set()
    for path in paths:
        is_folder, is_empty = path.is_dir(), True
        for member in _walk(path) if is_folder else [path]:
            paired = member.exists() and first_half_of(member)
            identity = os.path.realpath(paired or member)
            if is_folder and identity == left_out:
                continue
            is_empty = False
            if identity not in seen:
                seen.add(identity)
                names.append(str(member))
        if is_empty:
            raise ValueError(
                f"{path}: no COMTRADE, audio or CSV file is in this folder, and no capture"
            )
    return names


def _walk(folder: Path) -> Iterator[Path]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        warn(f"{explain(error)}; this folder is left out")
        return
    for name in names:
        path = folder / name
        if os.path.isdir(path):
            if not path.is_symlink():
                yield from _walk(path)
        elif not name.startswith(".") and is_recording(path):
            yield path
