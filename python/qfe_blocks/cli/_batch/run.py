# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe analyze` on a folder or several files."""

import argparse
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from ... import __version__
from ..._console import warn
from ..._text import inert
from ...outputs.whole_files import whole_file
from .._analysis_job import Outcome
from .._common import EXIT_ERROR, progress
from .job import Job, named
from .journal import Journal, open_journal
from .pool import LocalPool, Workers, results
from .records import Records
from .rows import CsvRows, JsonRows, Rows, TableRows

# Any other argument counts as a setting, so that a new one cannot be mixed by oversight.
_NO_SETTINGS = ("files", "csv", "json", "plot", "scheduler", "journal", "run")


def run_many(args: argparse.Namespace) -> int:
    csv_path = Path(args.csv) if args.csv not in (None, "-") else None
    csv_file = None if csv_path and _is_stream(csv_path) else csv_path
    journal_path = args.journal or (csv_file and Path(f"{csv_file}.journal"))
    settings = {name: value for name, value in vars(args).items() if name not in _NO_SETTINGS}
    records = Records(args.files, csv_file, args.plot)
    records.refuse_clashes([path for path in (csv_path, journal_path) if path])

    with closing(_workers(args.scheduler)) as workers:
        if args.plot:
            args.plot.mkdir(parents=True, exist_ok=True)
        if csv_file:
            csv_file.parent.stat()  # a missing folder is the CSV's fault, not the journal's
        with open_journal(journal_path, settings | {"release": __version__}) as journal:
            archive = _Archive(records, journal, settings)
            _announce(archive, journal, journal_path)
            status = _deliver(archive, workers, args, csv_file)
    if journal_path and archive.retry_count:
        warn(f"{journal_path} is kept: the same command retries {archive.retry_count} of the files")
    elif journal_path and not args.journal:
        journal_path.unlink(missing_ok=True)
    return status


class _Archive:
    """The records of a run, and which of them have their row in the journal."""

    def __init__(self, records: Records, journal: Journal, settings: dict[str, Any]) -> None:
        self._records, self._journal, self._settings = records, journal, settings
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
                job = Job(Path(name).absolute(), plot and plot.absolute(), self._settings)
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
    archive: _Archive, workers: Workers, args: argparse.Namespace, csv_file: Path | None
) -> int:
    with _growing_csv(archive, csv_file) as append:
        outcomes = archive.in_order(workers, append)
        try:
            return EXIT_ERROR if _print(outcomes, archive.names, args, not csv_file) else 0
        except BrokenPipeError as error:
            if not (csv_file or args.plot):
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


def _print(
    outcomes: Iterator[Outcome], names: list[str], args: argparse.Namespace, streams_csv: bool
) -> bool:
    """Send the outcomes to whatever cannot be reordered later. True if any is an error."""
    has_errors = False
    with ExitStack() as stack:
        outputs: list[Rows] = []
        if args.csv == "-":
            outputs.append(CsvRows(sys.stdout))
        elif args.csv and streams_csv:
            outputs.append(CsvRows(stack.enter_context(whole_file(Path(args.csv)))))
        screen = sys.stderr if args.csv == "-" else sys.stdout
        outputs.append(JsonRows(screen) if args.json else TableRows(screen, names))
        # On a terminal the rows show the progress, and a bar would tear them.
        bar_total = 0 if screen.isatty() else len(names)
        advance = stack.enter_context(progress("Analysing", bar_total))
        for outcome in outcomes:
            for text in outcome.get("warnings", ()):
                warn(f"{outcome['file']}: {text}")
            for output in outputs:
                output.add(outcome)
                output.file.flush()
            has_errors |= bool(outcome["error"])
            advance()
        for output in outputs:
            output.finish()
    return has_errors
