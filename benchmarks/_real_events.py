# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr-qfe and its peers on events in which the frequency really moves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _peers import LEAD_IN_S, Peer
from gnuradio.qfe_blocks import Estimator, estimate_offline
from gnuradio.qfe_blocks.evaluation import event_figures, replay
from gnuradio.qfe_blocks.evaluation.event_truth import Truth, truth_of
from gnuradio.qfe_blocks.signals import frequency_events
from gnuradio.qfe_blocks.signals.bus_track import BusTrack
from gnuradio.qfe_blocks.signals.waveforms import Floats

RATE = 4800.0


@dataclass(frozen=True)
class Case:
    truth: Truth
    voltages: Floats
    lead_in: Floats


def case_of(track: BusTrack) -> Case:
    voltages = track.sample(RATE)
    lead_in = replay.lead_in(voltages, RATE, track.nominal_hz, LEAD_IN_S)
    return Case(truth_of(track, RATE), voltages, lead_in)


def own_tracks() -> list[BusTrack]:
    at_50_hz = frequency_events.events(50.0, range(3))
    at_60_hz = frequency_events.events(60.0, range(3, 6))
    return [*at_50_hz.values(), *at_60_hz.values()]


def stored_tracks(folder: Path) -> list[BusTrack]:
    tracks = []
    for seed, path in enumerate(sorted(folder.glob("*.npz"))):
        with np.load(path) as arrays:
            series = [
                arrays[key].astype(float) for key in ("t", "magnitude", "angle_rad", "rotor_hz")
            ]
            edges_s = tuple(sorted(arrays["edges_s"].ravel().tolist()))
            nominal_hz = float(arrays["nominal_hz"])
        if {values.shape for values in series} != {(series[0].size,)}:
            raise ValueError(f"the four series of {path} are not of one length")
        if not edges_s or not 0.6 < edges_s[0] < series[0].max(initial=0) - 0.6:
            raise ValueError(f"{path} needs over 0.6 s before and after its first edge")
        tracks.append(BusTrack(nominal_hz, *series, edges_s, seed))
    if not tracks:
        raise ValueError(f"{folder} holds no .npz file")
    return tracks


def our_figures(profile: str, case: Case) -> event_figures.Figures:
    """From a cold start."""
    nominal_hz = case.truth.nominal_hz
    if profile == "offline":
        out = estimate_offline(case.voltages, RATE, nominal_hz)
        return event_figures.offline_figures(case.truth, out.frequency, out.rocof, out.status)
    estimator = Estimator(RATE, nominal_hz, profile)
    out = estimator.process(*case.voltages)
    return event_figures.live_figures(
        case.truth, out.frequency, out.rocof, out.status, estimator.delay
    )


def peer_figures(peer: Peer, case: Case) -> event_figures.Figures:
    """Locked first. Its relay is on whichever of its frequency outputs trips sooner."""
    trace = peer.method(np.hstack([case.lead_in, case.voltages]), RATE, case.truth.nominal_hz)
    outputs_hz = trace.frequency_hz, peer.oscillator_hz(trace.frequency_hz, RATE)
    late_s = [
        event_figures.relay_late_s(case.truth, output_hz[case.lead_in.shape[1] :])
        for output_hz in outputs_hz
    ]
    return {} if None in late_s else {"relay_late_s": min(late_s)}
