# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `qfe live` gets its voltages: one `Source` a file."""

from ..settings import MonitorSettings
from .card import Card
from .merging_unit import MergingUnit
from .replay import Replay
from .simulation import Simulation
from .source import Source


def chosen_source(settings: MonitorSettings) -> Source:
    if settings.sv:
        return MergingUnit(settings)
    if settings.replay:
        return Replay(settings)
    return Simulation(settings) if settings.simulate else Card(settings)
