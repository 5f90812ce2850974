# SPDX-License-Identifier: GPL-3.0-or-later
"""qfe analyze: frequency and ROCOF of recordings."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from .._console import warn
from ..analysis.findings import Outcome
from ..analysis.job import open_sets
from ..analysis.settings import (
    EVENT_THRESHOLD,
    FILE_PROFILE,
    POWER_STEP,
    SPAN_START,
    SPAN_STOP,
    Options,
)
from ..archive.rows import CsvRows, JsonRows, Rows, TableRows
from ..core.settings import CLOCK_PPM
from ..inputs.files.recording import CHANNELS, FILE_NOMINAL
from ..outputs.whole_files import refuse_clashes, whole_file
from ..results.run import analyse_sets
from ._common import EXIT_ERROR, add_reading, add_setting, add_wiring, channel_list, progress


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "analyze",
        help="frequency and ROCOF of recordings",
        description="Reads COMTRADE, audio, tables, raw samples and more, also in a zip or gzip "
        "file. With several files or a folder, it prints one row for each.",
    )
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    add_setting(parser, "--channels", CHANNELS, type=channel_list, metavar="9,10,11")
    add_wiring(parser)
    add_setting(parser, "--nominal", FILE_NOMINAL, metavar="HZ")
    add_setting(parser, "--profile", FILE_PROFILE)
    add_setting(parser, "--from", SPAN_START, dest="from_s", metavar="S")
    add_setting(parser, "--to", SPAN_STOP, dest="to_s", metavar="S")
    add_setting(parser, "--clock-ppm", CLOCK_PPM, metavar="X")
    add_reading(parser)
    parser.add_argument(
        "--csv",
        metavar="OUT",
        help="write the estimates, or for several files their summaries; - is standard output",
    )
    parser.add_argument(
        "--report-rate", type=float, metavar="HZ", help="CSV rows a second (default: one a cycle)"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="OUT.png", help="write a plot; for several files, a folder"
    )
    parser.add_argument("--json", action="store_true", help="print the summaries as JSON")
    events = parser.add_argument_group("frequency events")
    add_setting(events, "--event-threshold", EVENT_THRESHOLD, metavar="HZ")
    add_setting(events, "--power-step", POWER_STEP, metavar="MW")
    events.add_argument(
        "--relay",
        type=_relay_setting,
        metavar="HZ/S,SECONDS",
        help="say whether a loss-of-mains relay with this ROCOF and delay would have tripped",
    )
    many = parser.add_argument_group(
        "a folder or several files",
        "With --csv OUT or --journal, the same command resumes an interrupted run.",
    )
    many.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster with this scheduler (default: this machine's processors)",
    )
    many.add_argument(
        "--journal",
        type=Path,
        metavar="FILE",
        help="keep the finished rows here, for later runs too (default: OUT.journal, until done)",
    )
    parser.set_defaults(run=run)


def _relay_setting(text: str) -> tuple[float, float]:
    try:
        rocof, delay_s = map(float, text.split(","))
    except ValueError:
        cause = f"give a ROCOF in Hz/s and a delay in s, such as 1,0.5, not {text!r}"
        raise argparse.ArgumentTypeError(cause) from None
    return rocof, delay_s


def run(args: argparse.Namespace) -> int:
    if args.json and args.csv == "-":
        raise ValueError("--json and --csv - would both write to standard output")
    options = Options(
        channels=args.channels,
        samp_rate=args.rate,
        nominal_freq=args.nominal,
        wiring=args.wiring,
        encoding=args.encoding,
        sample_type=args.sample_type,
        channel_count=args.channel_count,
        profile=args.profile,
        from_s=args.from_s,
        to_s=args.to_s,
        clock_ppm=args.clock_ppm,
        report_rate=args.report_rate,
        event_threshold_hz=args.event_threshold,
        power_step_mw=args.power_step,
        relay=args.relay,
    )
    is_archive = len(args.files) > 1 or args.files[0].is_dir()
    return _run_many(args, options) if is_archive else _run_one(args, options)


def _run_one(args: argparse.Namespace, options: Options) -> int:
    if args.scheduler is not None or args.journal:
        raise ValueError("--scheduler and --journal are for a folder or several files")
    sets = open_sets(args.files[0], options)
    refuse_clashes(filter(None, [_csv_path(args), args.plot]), sets[0]._source.files)
    bar_total = 0 if args.csv == "-" else 1
    with _csv_file(args) as file, progress(sets[0].path.name, bar_total) as advance:
        analysis = analyse_sets(sets, options, file, args.plot, advance)
    for text in analysis.warnings:
        warn(f"{analysis.file}: {text}")
    print(json.dumps([analysis.as_dict()], indent=2) if args.json else analysis, file=_screen(args))
    return 0


def _run_many(args: argparse.Namespace, options: Options) -> int:
    from ..archive.run import ArchiveRun, run_archive

    archive = ArchiveRun(
        paths=tuple(args.files),
        options=options,
        csv_path=_csv_path(args),
        plot_folder=args.plot,
        journal_path=args.journal,
        scheduler=args.scheduler,
    )
    return run_archive(archive, partial(_print_rows, args, archive.csv_stream))


def _print_rows(
    args: argparse.Namespace,
    csv_stream: Path | None,
    names: Sequence[str],
    outcomes: Iterator[Outcome],
) -> int:
    """Send the outcomes to whatever cannot be reordered later, and return the exit status."""
    has_errors = False
    with ExitStack() as stack:
        outputs: list[Rows] = []
        if args.csv == "-":
            outputs.append(CsvRows(sys.stdout))
        elif csv_stream:
            outputs.append(CsvRows(stack.enter_context(whole_file(csv_stream))))
        screen = _screen(args)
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
    return EXIT_ERROR if has_errors else 0


def _screen(args: argparse.Namespace) -> TextIO:
    return sys.stderr if args.csv == "-" else sys.stdout


def _csv_path(args: argparse.Namespace) -> Path | None:
    return Path(args.csv) if args.csv not in (None, "-") else None


@contextmanager
def _csv_file(args: argparse.Namespace) -> Iterator[TextIO | None]:
    if path := _csv_path(args):
        with whole_file(path) as file:
            yield file
    else:
        yield sys.stdout if args.csv else None
