# SPDX-License-Identifier: GPL-3.0-or-later
"""qfe info: what a recording holds."""

import argparse
from pathlib import Path
from typing import Any

from .._console import warn
from .._text import inert
from ..inputs.files.channels import choice as channel_choice
from ..inputs.files.channels.kinds import Group, kinds_among
from ..inputs.files.channels.sets import voltage_sets
from ..inputs.files.opening import open_at_rate
from ..inputs.files.radio.layout import Layout
from ..inputs.files.recording import Recording
from ..inputs.files.source import NoTimeError, Source
from ._common import add_reading


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser("info", help="list a recording's channels, rate and length")
    parser.add_argument("file", type=Path, metavar="FILE")
    add_reading(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    layout = Layout(args.sample_type, args.channel_count)
    source = open_at_rate(args.file, args.rate, args.encoding, layout)
    groups = voltage_sets(source)
    rows = [("File", f"{args.file}, {source.format_name}")]
    for part in source.parts or [source]:
        if source.parts:
            rows.append(("Stream", f"{part.station}, {part.format_name}"))
        elif source.station:
            rows.append(("Station", source.station))
        own = (group for group in groups if group[0] in part.channels)
        rows += _timing(part, next(own, (part.channels[0],)))
    rows += [("" if n else "Voltages", channel_choice.describe(g)) for n, g in enumerate(groups)]
    for label, text in rows:
        print(f"{label:<10} {inert(text)}")
    print(f"\n{'Channel':<10} {'Kind':<8} {'Unit':<7} Name")
    for channel, kind in kinds_among(source.channels).items():
        line = f"{channel.number:<10} {kind:<8} {channel.unit:<7} {channel.name}"
        print(inert(line).rstrip())
    for text in dict.fromkeys(text for each in (source, *source.parts) for text in each.warnings):
        warn(f"{args.file}: {text}")
    return 0


def _timing(source: Source, group: Group) -> list[tuple[str, str]]:
    rows = []
    if source.start_time:
        rows.append(("Start", source.start_time.isoformat(" ")))
    if source.trigger_s is not None:
        rows.append(("Trigger", f"at {source.trigger_s:.6g} s"))
    try:
        recording = Recording(source, group, None, None)
        uneven = "" if recording._timebase.even else ", resampled from uneven times"
        rows += [
            ("Rate", f"{recording.samp_rate:.10g} S/s{uneven}"),
            ("Length", f"{recording.duration:.6g} s, {recording.sample_count} samples"),
            ("Nominal", f"{recording.nominal_freq:g} Hz"),
        ]
        if recording.harmonic > 1:
            line_hz = recording.harmonic * recording.nominal_freq
            rows.append(("Hum", f"carried by harmonic {recording.harmonic}, near {line_hz:g} Hz"))
    except NoTimeError:
        if source.lacks_times:
            source.warn(source.no_time_cause)
        count = sum(chunk.values.shape[1] for chunk in source.read(source.channels[:1]))
        rows += [("Rate", "not in the file; give it with --rate"), ("Length", f"{count} samples")]
    return rows
