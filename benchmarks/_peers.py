# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators that real_grids.py sets beside gr-qfe, and the frequency outputs of each."""

import math
from dataclasses import dataclass

import numpy as np
from compare import CHOSEN, Tuning
from gnuradio.qfe_blocks.evaluation.baselines.held_pll import held_pll
from gnuradio.qfe_blocks.evaluation.trial import Method
from gnuradio.qfe_blocks.signals.waveforms import Floats

LEAD_IN_S = 1.5
# A loop's proportional gain over its integral gain is this, over its knob in rad/s.
LEADS = {"held PLL": math.sqrt(2), "GNU Radio PLL": math.sqrt(0.5)}
# The default pickup holds through a real event's sliding voltage. This one holds on faults alone.
HIGH_PICKUP = 0.07


@dataclass(frozen=True)
class Peer:
    """A PLL's `method` gives its integrator, which trails its oscillator by `lead_s` on a ramp."""

    method: Method
    lead_s: float = 0.0

    def oscillator_hz(self, frequency_hz: Floats, samp_rate: float) -> Floats:
        """The integrator's frequency, plus the proportional path."""
        steps_hz = np.diff(frequency_hz, prepend=frequency_hz[0])
        return frequency_hz + self.lead_s * samp_rate * steps_hz


def slow_held_pll(loop_rad_s: float) -> Peer:
    return Peer(held_pll(loop_rad_s, HIGH_PICKUP), LEADS["held PLL"] / loop_rad_s)


def chosen(label: str) -> Peer:
    family, knobs = CHOSEN[label]
    return Peer(Tuning(family, knobs).method, LEADS[family] / knobs[0] if family in LEADS else 0.0)


# Any `Method` can be a peer. The EKFs are left out because they take minutes.
PEERS = {f"held PLL, {loop} rad/s": slow_held_pll(loop) for loop in (7, 4)} | {
    label: chosen(label)
    for label in (
        "held PLL, fast",
        "held PLL, quiet",
        "GNU Radio PLL, fast",
        "GNU Radio PLL, quiet",
        "DFT relay, 100 ms",
        "DFT relay, 500 ms",
        "class P filter",
        "class M filter",
    )
}
