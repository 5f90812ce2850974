# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-qfe and its peers on both sides: false ROCOF on measured faults, lateness on frequency events.

The folder holds index.tsv, with the columns name, nominal_hz, kind and onset_s, and for each row
NAME.npz, with `volts` (samples by three) and `rate`. Rows of the kinds fault and switch are used.

The frequency events are the project's own simulated ones, and those of --tracks. That folder holds
one .npz file a bus, with these arrays:

  nominal_hz  one number
  t           seconds from 0, rising, in steps of some ms, and within 3 ms before each switching
  magnitude   of the positive sequence at those times, per unit
  angle_rad   its unwrapped angle, against a cosine of nominal frequency
  rotor_hz    the speed of the machines as the bus sees it, such as from a frequency divider
  edges_s     the instants of switching; over 0.6 s of calm precede the first
"""

import argparse
from pathlib import Path
from zipfile import BadZipFile

import _false_rocof as faults
import _real_events as events
import numpy as np
from _both_sides_plot import Standing, draw
from _peers import PEERS
from _tables import ROOT, print_table, replace_table
from gnuradio.qfe_blocks.evaluation.event_figures import Figures

PROFILES = ("protection", "measurement", "monitoring", "offline")
IN_README = (
    "gr-qfe protection",
    "gr-qfe measurement",
    "gr-qfe monitoring",
    "held PLL, 7 rad/s",
    "held PLL, 4 rad/s",
    "GNU Radio PLL, fast",
    "DFT relay, 100 ms",
)
README_HEADER = ["", "False ROCOF, Hz/s: median", "90 %", "worst"]
README_HEADER += ["Relay late, ms: median", "90 %", "worst"]
HEADER = [*README_HEADER, "Ramp shown, ms: median", "90 %", "worst"]
FIGURES_HEADER = ["Profile", "Figure", "Own events: median", "90 %", "worst"]
FIGURES_HEADER += ["Bus tracks: median", "90 %", "worst"]
FIGURE_LABELS = {
    "relay_late_s": "relay late, ms",
    "wrong_for_s": "time wrong, ms",
    "rocof_invented": "invented ROCOF, ratio",
    "frequency_error": "frequency error, share",
    "rocof_200ms_error": "200 ms ROCOF error, share",
    "rocof_500ms_error": "500 ms ROCOF error, share",
    "rocof_too_early": "ROCOF too early, share",
    "rocof_mismatch_hz": "ROCOF mismatch, Hz",
}


def spread(values: list[float]) -> list[object]:
    """The median, the 90 % figure and the worst, or three empty cells."""
    return np.percentile(values, (50, 90, 100), method="higher").tolist() if values else [""] * 3


def spread_of(found: list[Figures], figure: str) -> list[object]:
    """Times are in whole ms."""
    values = [figures[figure] for figures in found if figure in figures]
    if values and figure.endswith("_s"):
        return [round(1000 * value_s) for value_s in spread(values)]
    return spread(values)


def figure_rows(found: dict[str, list[Figures]], own_count: int) -> list[list[object]]:
    rows = []
    for profile in PROFILES:
        figures = found[f"gr-qfe {profile}"]
        own, stored = figures[:own_count], figures[own_count:]
        rows += [
            [profile, label, *spread_of(own, figure), *spread_of(stored, figure)]
            for figure, label in FIGURE_LABELS.items()
            if any(figure in of_one for of_one in figures)
        ]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tracks", type=Path, help="a folder of more frequency events")
    parser.add_argument(
        "--figures", action="store_true", help="add a table of all gr-qfe's figures on the events"
    )
    parser.add_argument("--plot", type=Path, help="draw both sides into this file")
    parser.add_argument("--write", action="store_true", help="renew the docs' tables and picture")
    args = parser.parse_args()
    if args.write and not args.tracks:
        parser.error("--write needs --tracks, since the docs' figures include them")
    try:
        pairs = [(record, faults.falling(record)) for record in faults.disturbances(args.folder)]
        stored = events.stored_tracks(args.tracks) if args.tracks else []
    except (OSError, EOFError, BadZipFile, KeyError, ValueError) as error:
        parser.error(f"cannot read the records: {type(error).__name__}: {error}")
    if not pairs:
        parser.error("index.tsv lists no fault and no switch")

    own = events.own_tracks()
    cases = [events.case_of(track) for track in own + stored]
    readers, found = {}, {}
    for profile in PROFILES:
        readers[f"gr-qfe {profile}"] = faults.ours(profile)
        found[f"gr-qfe {profile}"] = [events.our_figures(profile, case) for case in cases]
    for label, peer in PEERS.items():
        readers[label] = faults.peer(peer.method)
        found[label] = [events.peer_figures(peer, case) for case in cases]

    rows, standings = [], []
    for label, read in readers.items():
        scores = np.transpose([faults.score(read, *pair) for pair in pairs]).tolist()
        false_hz_per_s, shown_ms = map(spread, scores)
        late_ms = spread_of(found[label], "relay_late_s")
        rows.append([label, *false_hz_per_s, *late_ms, *shown_ms])
        if label != "gr-qfe offline":
            standings.append(Standing(label, tuple(late_ms[1:]), tuple(false_hz_per_s[1:])))
    tripping = sum("relay_late_s" in figures for figures in found["gr-qfe protection"])
    print(f"{len(pairs)} faults and switchings")
    print(f"{len(own)} own events and {len(stored)} bus tracks, of which {tripping} trip a relay")
    print_table(HEADER, rows)
    if args.figures:
        print_table(FIGURES_HEADER, figure_rows(found, len(own)))
    if args.plot:
        draw(standings, len(pairs), tripping, args.plot)
    if args.write:
        draw(standings, len(pairs), tripping, ROOT / "docs/images/real_grids.png")
        replace_table(ROOT / "docs/accuracy.md", HEADER, rows)
        replace_table(ROOT / "docs/accuracy.md", FIGURES_HEADER, figure_rows(found, len(own)))
        short_rows = [row[: len(README_HEADER)] for row in rows if row[0] in IN_README]
        replace_table(ROOT / "README.md", README_HEADER, short_rows)


if __name__ == "__main__":
    main()
