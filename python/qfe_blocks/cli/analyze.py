"""qfe analyze: frequency and ROCOF of a recording."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._checks import in_range
from .._text import inert
from ..recordings.analysis import Consumer, CsvWriter, analyse
from ..recordings.recording import read_recording
from ..recordings.summary import Summary
from ._common import add_profile, channel_list
from ._outputs import image_format, refuse_clashes, whole_file


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser("analyze", help="frequency and ROCOF of a recording")
    parser.add_argument("file", type=Path)
    parser.add_argument("--channels", type=channel_list, help="names, or numbers from 1")
    parser.add_argument("--nominal", type=float, metavar="HZ")
    add_profile(parser, "monitoring", "monitoring")
    parser.add_argument("--csv", metavar="OUT", help="a file, or - for standard output")
    parser.add_argument("--report-rate", type=float, metavar="HZ")
    parser.add_argument("--plot", type=Path, metavar="OUT.png")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    recording = read_recording(args.file, args.channels, args.nominal)
    csv_path = Path(args.csv) if args.csv not in (None, "-") else None
    refuse_clashes(filter(None, [csv_path, args.plot]), recording.files)
    summary = Summary(recording.samp_rate)
    consumers: list[Consumer] = [summary]
    with ExitStack() as stack:
        if args.csv:
            rate = recording.nominal_freq if args.report_rate is None else args.report_rate
            in_range("--report-rate", rate, 1e-6, recording.samp_rate, "Hz")
            file = stack.enter_context(whole_file(csv_path)) if csv_path else sys.stdout
            consumers.append(CsvWriter(file, recording.samp_rate, rate))
        if args.plot:
            from ..recordings.plot import Plot

            plot = Plot(recording, args.profile)
            consumers.append(plot)
        analyse(recording, args.profile, consumers)
        if args.plot:
            image = stack.enter_context(whole_file(args.plot, binary=True))
            plot.save(image, image_format(args.plot))
    found = f"mean {summary.mean_hz:.4f} Hz" if summary.mean_hz else "no estimate"
    print(f"{inert(args.file)}: {found}", file=sys.stderr if args.csv == "-" else sys.stdout)
    return 0
