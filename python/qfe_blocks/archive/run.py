# SPDX-License-Identifier: GPL-3.0-or-later
"""The analysis of a folder or several files."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from .._console import warn
from .._text import inert
from ..analysis.findings import Outcome
from ..analysis.settings import Options
from ..outputs.whole_files import whole_file
from .job import Job, named
from .journal import Journal, open_journal, settings_of
from .pool import LocalPool, Workers, results
from .records import Records
from .rows import CsvRows

_Shown = TypeVar("_Shown")


@dataclass(frozen=True, kw_only=True)
class ArchiveRun:
    paths: tuple[Path, ...]  # files and folders
    options: Options
    csv_path: Path | None = None
    plot_folder: Path | None = None
    journal_path: Path | None = None  # by default beside the CSV file, until the run is done
    scheduler: str | None = None  # of a Dask cluster; by default this machine's processors

    @property
    def csv_stream(self) -> Path | None:
        """The CSV, if it is a pipe or a device. That cannot be reordered, so `show` writes it."""
        return self.csv_path if self.csv_path and _is_stream(self.csv_path) else None


def run_archive(
    run: ArchiveRun, show: Callable[[Sequence[str], Iterator[Outcome]], _Shown]
) -> _Shown:
    """`show` gets the files' names and their outcomes in that order, and must take them all."""
    csv_file = None if run.csv_stream else run.csv_path
    journal_path = run.journal_path or (csv_file and Path(f"{csv_file}.journal"))
    records = Records(run.paths, csv_file, run.plot_folder)
    records.refuse_clashes([path for path in (run.csv_path, journal_path) if path])

    with closing(_workers(run.scheduler)) as workers:
        if run.plot_folder:
            run.plot_folder.mkdir(parents=True, exist_ok=True)
        if csv_file:
            csv_file.parent.stat()  # a missing folder is the CSV's fault, not the journal's
        with open_journal(journal_path, settings_of(run.options)) as journal:
            archive = _Archive(records, journal, run.options)
            _announce(archive, journal, journal_path)
            shown = _deliver(archive, workers, show, csv_file, run.plot_folder)
    if journal_path and archive.retry_count:
        warn(f"{journal_path} is kept: the same command retries {archive.retry_count} of the files")
    elif journal_path and not run.journal_path:
        journal_path.unlink(missing_ok=True)
    return shown


class _Archive:
    """The records of a run, and which of them have their row in the journal."""

    def __init__(self, records: Records, journal: Journal, options: Options) -> None:
        self._records, self._journal, self._options = records, journal, options
        self.names = records.names
        self.retry_count = 0
        self.is_done = bytearray(self._has_row(name) for name in records.names)

    def _has_row(self, name: str) -> bool:
        if not self._journal.has(name, self._records.stamp(name)):
            return False
        plot = self._records.plot_path(name)
        return not plot or plot.exists() or bool(self._journal.outcome(name)["error"])

    def _outcome(self, index: int) -> Outcome:
        name = self.names[index]
        return named(self._journal.outcome(name), name)

    def done(self) -> Iterator[Outcome]:
        return (self._outcome(index) for index, is_done in enumerate(self.is_done) if is_done)

    def _jobs(self) -> Iterator[tuple[tuple[int, str], Job]]:
        for index, name in enumerate(self.names):
            if not self.is_done[index]:
                plot = self._records.plot_path(name)
                job = Job(Path(name).absolute(), plot and plot.absolute(), self._options)
                # Stamped before it is read, so that a write meanwhile counts as a change.
                yield (index, self._records.stamp(name)), job

    def in_order(self, workers: Workers, on_finish: Callable[[Outcome], None]) -> Iterator[Outcome]:
        """Run what is left, and yield each outcome as soon as those before it are known."""
        finishing = results(workers, self._jobs())
        for awaited in range(len(self.is_done)):
            while not self.is_done[awaited]:
                (index, stamp), result = next(finishing)
                name = self.names[index]
                self._journal.add(name, stamp if result.is_final else None, result.outcome)
                self.is_done[index] = True
                self.retry_count += not result.is_final
                on_finish(named(result.outcome, name))
            yield self._outcome(awaited)


def _workers(address: str | None) -> Workers:
    if address is None:
        return LocalPool()
    from .cluster import Cluster

    return Cluster(address)


def _is_stream(path: Path) -> bool:
    """A pipe or a device. /dev/stdout is one even where it leads to a file."""
    is_special = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return is_special or (path.exists() and not path.is_file())


def _announce(archive: _Archive, journal: Journal, path: Path | None) -> None:
    if journal.has_other_settings():
        warn(f"{path} has rows from other settings or another release, which are not used")
    if count := sum(archive.is_done):
        text = f"resuming: {count} of {len(archive.is_done)} rows are in {inert(path)}"
        print(f"qfe: {text}", file=sys.stderr)


def _deliver(
    archive: _Archive,
    workers: Workers,
    show: Callable[[Sequence[str], Iterator[Outcome]], _Shown],
    csv_file: Path | None,
    plot_folder: Path | None,
) -> _Shown:
    with _growing_csv(archive, csv_file) as append:
        outcomes = archive.in_order(workers, append)
        try:
            return show(archive.names, outcomes)
        except BrokenPipeError as error:
            if not (csv_file or plot_folder):
                raise
            # The files are still wanted after `| head` has seen enough.
            deque(outcomes, maxlen=0)
            broken_pipe = error
    raise broken_pipe


@contextmanager
def _growing_csv(archive: _Archive, path: Path | None) -> Iterator[Callable[[Outcome], None]]:
    """Yield a function that appends a row. At the end, the rows are put in the files' order."""
    if not path:
        yield lambda _: None
        return

    def rewrite() -> None:
        with whole_file(path) as draft:
            rows = CsvRows(draft)
            for outcome in archive.done():
                rows.add(outcome)

    rewrite()
    with path.open("a", buffering=1, encoding="utf-8") as file:
        yield CsvRows(file, has_header=True).add
    rewrite()
