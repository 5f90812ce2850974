# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `qfe live` gets its voltages: one `Source` a file."""

import argparse

from .card import Card
from .merging_unit import MergingUnit
from .replay import Replay
from .simulation import Simulation
from .source import Source


def chosen_source(args: argparse.Namespace) -> Source:
    if args.sv:
        return MergingUnit(args)
    if args.replay:
        return Replay(args)
    return Simulation(args) if args.simulate else Card(args)
