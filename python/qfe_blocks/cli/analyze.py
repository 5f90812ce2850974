# SPDX-License-Identifier: GPL-3.0-or-later
"""qfe analyze: frequency and ROCOF of recordings."""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from .._console import warn
from ..analysis.settings import FILE_PROFILE, SPAN_START, SPAN_STOP, check_span
from ..core.settings import CLOCK_PPM
from ..inputs.files.recording import CHANNELS, FILE_NOMINAL
from ..outputs.whole_files import refuse_clashes, whole_file
from . import _summaries
from ._analysis_job import analyse_recording, open_recording
from ._common import add_reading, add_setting, add_wiring, channel_list, progress


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "analyze",
        help="frequency and ROCOF of recordings",
        description="Reads COMTRADE, WAV, FLAC and tables. With several files or a folder, "
        "it prints one row for each.",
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


def run(args: argparse.Namespace) -> int:
    if args.json and args.csv == "-":
        raise ValueError("--json and --csv - would both write to standard output")
    check_span(args.from_s, args.to_s)
    CLOCK_PPM.check(args.clock_ppm)
    if len(args.files) > 1 or args.files[0].is_dir():
        from ._batch.run import run_many

        return run_many(args)
    if args.scheduler is not None or args.journal:
        raise ValueError("--scheduler and --journal are for a folder or several files")
    outcome = _run_one(args)
    for text in outcome["warnings"]:
        warn(f"{outcome['file']}: {text}")
    if args.json:
        print(json.dumps([outcome], indent=2))
    else:
        _summaries.print_summary(outcome, sys.stderr if args.csv == "-" else sys.stdout)
    return 0


def _run_one(args: argparse.Namespace) -> dict[str, Any]:
    sets = open_recording(args.files[0], args)
    refuse_clashes(filter(None, [_csv_path(args), args.plot]), sets[0]._source.files)
    bar_total = 0 if args.csv == "-" else 1
    with _csv_file(args) as file, progress(sets[0].path.name, bar_total) as advance:
        return analyse_recording(sets, args, file, args.plot, advance)


def _csv_path(args: argparse.Namespace) -> Path | None:
    return Path(args.csv) if args.csv not in (None, "-") else None


@contextmanager
def _csv_file(args: argparse.Namespace) -> Iterator[TextIO | None]:
    if path := _csv_path(args):
        with whole_file(path) as file:
            yield file
    else:
        yield sys.stdout if args.csv else None
