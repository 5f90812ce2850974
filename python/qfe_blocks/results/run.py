# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way to analyse a record: for Python, for `qfe analyze` and for an archive's jobs."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from ..analysis.estimation import Estimation
from ..analysis.job import PathOrArray, estimations_of, open_sets, summarise_sets
from ..analysis.pieces import Consumer
from ..analysis.settings import Options
from ..inputs.files.recording import Recording
from ..outputs.estimates_csv import CsvWriter
from ..outputs.whole_files import image_format, whole_file
from .analysis import Analysis, FileStamps


def analyze(source: PathOrArray, **options: Any) -> Analysis:
    """Analyse every set of voltages in a recording, as `qfe analyze` does.

    Args:
        source: A file's path, or an array with the channels as rows or as columns.
            NaN is a missing sample.
        channels: One to three names or numbers from 1. By default, every set that stands out.
        samp_rate: Samples a second. An array needs it; of a file, it overrides rate and times.
        nominal_freq: By default the file's, or else the one nearest to the signal.
        wiring: By default the one that the number of channels implies.
        encoding: Of the file's text, if the guess garbles its names.
        sample_type: Of a raw file, such as "int16". By default "float32", or what its suffix says.
        channel_count: How many channels are interleaved in a raw file. By default, one.
        profile: "offline" uses the whole record. "monitoring", "protection" and "measurement"
            show what a live estimator would have said.
        from_s: Report from this time on, counted from the first sample.
        to_s: Report up to this time.
        clock_ppm: How fast the recorder's clock ran.
        report_rate: Points a second in the series. By default, one a nominal cycle.
        event_threshold_hz: How far the frequency must depart suddenly to be an event.
        power_step_mw: The generation or load lost in the largest event, which then has an inertia.
        relay: The ROCOF in Hz/s and the delay in s of a loss-of-mains relay to try.

    Raises:
        ValueError: An option is out of range, or the recording is broken or ambiguous.
        OSError: The file cannot be opened.
    """
    chosen = Options(**options)
    return analyse_sets(open_sets(source, chosen), chosen)


def analyse_sets(
    sets: Sequence[Recording],
    options: Options,
    csv_file: TextIO | None = None,
    plot_path: Path | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> Analysis:
    """The CSV and the plot are written in the same pass. `advance` is given shares of the work."""
    stamps = FileStamps(sets[0]._source.files)
    estimations, warnings = estimations_of(sets, options)
    feed = None

    def consumers_of(estimation: Estimation) -> list[Consumer]:
        consumers: list[Consumer] = []
        if csv_file and estimation is estimations[0]:
            consumers.append(CsvWriter(csv_file, estimation))
        if feed:
            consumers.append(feed.consumer(estimation))
        return consumers

    with ExitStack() as stack:
        if plot_path:
            from ..outputs.recording_plot.feed import PlotFeed

            feed, plot_format = PlotFeed(options), image_format(plot_path)
            image = stack.enter_context(whole_file(plot_path, binary=True))
        summaries = summarise_sets(estimations, consumers_of, advance)
        if feed:
            feed.finish(summaries).save(image, plot_format)
    warnings += dict.fromkeys(text for each in summaries for text in each["warnings"])
    if csv_file and len(sets) > 1:
        first = summaries[0]["channels"]
        warnings.append(f"the CSV holds the set {first} only; --channels chooses another")
    if feed:
        warnings += feed.warnings()
    return Analysis(summaries[0] | {"warnings": warnings, "sets": summaries}, estimations, stamps)
