# SPDX-License-Identifier: GPL-3.0-or-later
"""qfe history: what a monitor has stored."""

import argparse
import json
import re
import sys
import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, TextIO

from .._text import inert
from ..core.settings import NOMINAL_FREQ
from ..outputs.history import text
from ..outputs.store.frequency_quality import BAND, frequency_quality
from ..outputs.store.reader import StoreReader
from ..outputs.store.schema import FILE_NAME
from ..outputs.whole_files import image_format, refuse_clashes, whole_file
from ._common import add_setting

_NOMINAL = replace(
    NOMINAL_FREQ,
    default=None,
    help="For grid time and the bands. Without it, the monitor's last, or else 50 or 60.",
)
_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_557_600}


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "history",
        help="summarise, export or plot what `qfe live --store` has kept",
        description="Reads a store, also while its monitor runs. A TIME is ISO 8601, such as "
        "2026-03-01 or 2026-03-01T22:30+01:00; without an offset it is UTC.",
    )
    add = parser.add_argument
    add("directory", type=Path, metavar="DIR")
    add("--from", dest="start_s", type=_moment, metavar="TIME", help="start here")
    add("--to", dest="end_s", type=_moment, metavar="TIME", help="end before this")
    add("--last", type=_length, metavar="LENGTH", help="such as 30min, 12h or 7d, to now or --to")
    add_setting(parser, "--band", BAND, metavar="HZ")
    add_setting(parser, "--nominal", _NOMINAL, metavar="HZ")
    add("--events", action="store_true", help="list the events in place of the summary")
    add("--json", action="store_true", help="print the summary or the events as JSON")
    add("--csv", metavar="OUT", help="write the rows, one a second; - is standard output")
    add("--plot", type=Path, metavar="OUT.png", help="draw the span (.png, .svg or .pdf)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.json and args.csv == "-":
        raise ValueError("--json and --csv - would both write to standard output")
    span = _span(args)
    band_hz = BAND.check(args.band)
    nominal_hz = None if args.nominal is None else _NOMINAL.check(args.nominal)
    store = StoreReader(args.directory)
    csv_path = Path(args.csv) if args.csv not in (None, "-") else None
    database = [args.directory / (FILE_NAME + suffix) for suffix in ("", "-wal", "-shm")]
    refuse_clashes(filter(None, [csv_path, args.plot]), database)
    if args.plot:
        plot_format = image_format(args.plot)
        from ..outputs.history.plot import history_figure

        with whole_file(args.plot, binary=True) as file:
            history_figure(store, *span).savefig(file, format=plot_format, dpi="figure")
    if csv_path:
        with whole_file(csv_path) as file:
            file.writelines(text.csv_lines(store.seconds(*span)))
    elif args.csv:
        sys.stdout.writelines(text.csv_lines(store.seconds(*span)))

    screen = sys.stderr if args.csv == "-" else sys.stdout
    if args.events:
        events = text.events(store, *span)
        if args.json:
            print(json.dumps(events, indent=2))
        else:
            _show(text.event_lines(events), screen)
        return 0
    quality = frequency_quality(store, span, nominal_hz, band_hz)
    if args.json:
        print(json.dumps(text.summary(store, *span, quality), indent=2))
    else:
        _show(text.summary_lines(store, *span, quality), screen)
    return 0


def _show(lines: Iterable[str], file: TextIO) -> None:
    for line in lines:
        print(inert(line).rstrip(), file=file)


def _span(args: argparse.Namespace) -> tuple[float | None, float | None]:
    start_s, end_s = args.start_s, args.end_s
    if args.last:
        if start_s is not None:
            raise ValueError("--last and --from both say where to start; give one")
        start_s = (time.time() if end_s is None else end_s) - args.last
    if start_s is not None and end_s is not None and start_s >= end_s:
        raise ValueError("--to must be later than --from")
    return start_s, end_s


def _moment(stated: str) -> float:
    try:
        moment = datetime.fromisoformat(re.sub("[zZ]$", "+00:00", stated.strip()))
    except ValueError:
        cause = f"{stated!r} is no time such as 2026-03-01 or 2026-03-01T22:30Z"
        raise argparse.ArgumentTypeError(cause) from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()


def _length(stated: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*) ?([a-z]+)", stated.strip())
    if not found or found[2] not in _UNITS_S or not float(found[1]):
        raise argparse.ArgumentTypeError(f"{stated!r} is no length such as 90s, 30min, 12h or 7d")
    return float(found[1]) * _UNITS_S[found[2]]
