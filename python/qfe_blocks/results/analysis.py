# SPDX-License-Identifier: GPL-3.0-or-later
"""What `analyze` returns."""

import io
import warnings
from collections.abc import Iterable, Sequence
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.estimation import Estimation
from ..analysis.findings import Outcome
from ..analysis.series import Series, series_of
from ..inputs.files.source import RecordingError
from ..outputs.summary_text import print_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FileStamps:
    """Keeps a summary from being paired with the series of what replaced its file."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._stamps = {path: self._stamp(path) for path in files}

    def check(self) -> None:
        for path, stamp in self._stamps.items():
            if self._stamp(path) != stamp:
                raise RecordingError(path, "it has changed since it was analysed; analyse it again")

    @staticmethod
    def _stamp(path: Path) -> tuple[int, ...]:
        state = path.stat()
        return state.st_ino, state.st_size, state.st_mtime_ns


class Analysis:
    """What `analyze` returns. Each key of `qfe analyze --json` is an attribute, such as `mean_hz`.

    They and `series` describe the first set of voltages. `print` shows the command's summary.
    Only the summary is in memory at first, so `series` and `plot` read the recording again.
    """

    def __init__(
        self, outcome: Outcome, estimations: Sequence[Estimation], stamps: FileStamps
    ) -> None:
        self._outcome, self._estimations, self._stamps = outcome, estimations, stamps
        self._summaries: list[Outcome] = outcome.get("sets", [outcome])
        vars(self).update(deepcopy({k: v for k, v in outcome.items() if k != "sets"}))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @cached_property
    def sets(self) -> tuple["Analysis", ...]:
        """An `Analysis` of each set of voltages alone, the live ones first."""
        pairs = zip(self._summaries, self._estimations, strict=True)
        return tuple(Analysis(summary, [estimation], self._stamps) for summary, estimation in pairs)

    @cached_property
    def series(self) -> Series:
        """Time, frequency, ROCOF and status, at the `report_rate`."""
        self._stamps.check()
        return series_of(self._estimations[0])

    def plot(self) -> "Figure":
        """The figure of `qfe analyze --plot`, with all of `sets`. It does not use pyplot."""
        from ..outputs.recording_plot.feed import PlotFeed

        self._stamps.check()
        feed = PlotFeed(self._estimations[0].options)
        for estimation in self._estimations:
            estimation.feed([feed.consumer(estimation)])
        for text in feed.warnings():
            warnings.warn(text, stacklevel=2)
        return feed.finish(self._summaries).figure()

    def as_dict(self) -> Outcome:
        """The object that `qfe analyze --json` prints."""
        return deepcopy(self._outcome)

    def __str__(self) -> str:
        text = io.StringIO()
        print_summary(self._outcome | {"sets": self._summaries}, text)
        return text.getvalue().rstrip("\n")

    def __repr__(self) -> str:
        shown = ("file", "channels", "mean_hz", "warnings")
        return f"Analysis({', '.join(f'{key}={self._outcome[key]!r}' for key in shown)}, ...)"
