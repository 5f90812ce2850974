# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves reports as a PMU does."""

import atexit
from collections.abc import Sequence

from ..core.setting import takes
from ..core.settings import WIRING
from ..outputs.listen_address import ListenAddress
from ..outputs.pmu.frames import Layout
from ..outputs.pmu.server import Server
from ..outputs.pmu.settings import (
    ADDRESS,
    BASIC_FRAMES,
    LOCATION,
    NOMINAL_FREQ,
    PMU_ID,
    PROFILE,
    REPORT_RATE,
    STATION,
    UDP_DESTINATION,
    UDP_ON_COMMAND,
)
from ._base import Block


@takes(
    ADDRESS,
    NOMINAL_FREQ,
    PMU_ID,
    STATION,
    REPORT_RATE,
    WIRING,
    UDP_DESTINATION,
    BASIC_FRAMES,
    UDP_ON_COMMAND,
    LOCATION,
    PROFILE,
)
class pmu_server(Block):
    """Sends each of the "reports" as a data frame of IEEE C37.118.2, over TCP and UDP.

    The estimator needs the same nominal frequency, report rate and wiring, and a time base.
    It serves at `address`, whose port is `port`, from its construction until `close`. The
    protocol has no authentication.

    Raises:
        OSError: It cannot listen there, or the destination's name is unknown.
        ValueError: A setting is one that the protocol cannot state.
    """

    takes_at_once = True

    def __init__(
        self,
        address: str | int = ADDRESS.default,
        nominal_freq: float = NOMINAL_FREQ.default,
        *,
        pmu_id: int = PMU_ID.default,
        station: str = STATION.default,
        report_rate: float | None = REPORT_RATE.default,
        wiring: str = WIRING.default,
        udp_destination: str | int = UDP_DESTINATION.default,
        basic_frames: bool = BASIC_FRAMES.default,
        udp_on_command: bool = UDP_ON_COMMAND.default,
        location: Sequence[float] = LOCATION.default,
        profile: str = PROFILE.default,
    ) -> None:
        super().__init__(None, None)
        layout = Layout(
            pmu_id, station, nominal_freq, report_rate, wiring, basic_frames, location, profile
        )
        self._server = Server(
            layout, ListenAddress.parse(address), udp_destination, self.notify, udp_on_command
        )
        atexit.register(self.close)
        self.address, self.port = str(self._server.address), self._server.address.port
        self.listen("reports", self._server.send)

    def close(self) -> None:
        """Give clients up to a second for their last frames, and free the port."""
        atexit.unregister(self.close)
        self._server.close()
