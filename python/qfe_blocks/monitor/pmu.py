# SPDX-License-Identifier: GPL-3.0-or-later
"""--pmu: the server, for reports that may come more often than frames, and not in volts."""

from collections.abc import Callable
from typing import Any

from .._console import tell, warn
from ..blocks.pmu_server import pmu_server
from ..inputs.files.channels.kinds import volts_a_unit
from ..inputs.files.source import Channel
from .pacing import frame_rate_hz, report_rate_and_log_step
from .settings import MonitorSettings
from .sources.source import Source


class LivePmu(pmu_server):
    def __init__(self, settings: MonitorSettings, source: Source) -> None:
        frames_hz = frame_rate_hz(settings, source.nominal_hz)
        self._report_rate_hz, _ = report_rate_and_log_step(settings, source.nominal_hz)
        self._reports_a_frame = round(self._report_rate_hz / frames_hz)
        self._volts = volts_a_unit(Channel(1, "", source.true_unit))
        super().__init__(
            settings.pmu or "",
            source.nominal_hz,
            pmu_id=settings.pmu_id,
            station=settings.pmu_station,
            report_rate=frames_hz,
            wiring=source.wiring,
            udp_destination=settings.pmu_udp,
            basic_frames=settings.pmu_basic_frames,
            udp_on_command=settings.pmu_udp_on_command,
            location=settings.pmu_location,
            profile=settings.profile,
        )
        tell(f"PMU {settings.pmu_id} is at {self.address}, with {frames_hz:g} frames a second")
        if source.true_unit in ("", "FS") and not settings.simulate:
            warn("clients will take the input's own scale for volts; --input-gains calibrates it")

    def listen(self, port: str, take: Callable[[dict[str, Any]], None]) -> None:
        def take_if_due(report: dict[str, Any]) -> None:
            if round(report["utc_s"] * self._report_rate_hz) % self._reports_a_frame == 0:
                report["phasors"] = [self._volts * phasor for phasor in report["phasors"]]
                report["positive_phasor"] *= self._volts
                take(report)

        super().listen(port, take if self._reports_a_frame == self._volts == 1 else take_if_due)
