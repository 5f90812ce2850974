# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzes the parser of C37.118.2 commands: fuzz_pmu_commands.py [CPU seconds] [first seed]

Each round hides sound commands among damaged ones, and splits the bytes at random. The parser
must agree with a search at every offset, and hold less than one command.
"""

import resource
import sys
import time
from pathlib import Path
from random import Random

from gnuradio.qfe_blocks.outputs.pmu.commands import COMMAND_BYTES, CommandParser
from gnuradio.qfe_blocks.outputs.pmu.frames import checksum

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers.pmu_messages import command, in_pieces, rubbish


def commands_at_any_offset(data: bytes) -> list[tuple[int, int]]:
    found, at = [], 0
    while (at := data.find(0xAA, at)) >= 0 and len(frame := data[at : at + 18]) == 18:
        size, pmu_id, code = (int.from_bytes(frame[n : n + 2], "big") for n in (2, 4, 14))
        if frame[1] >> 4 == 4 and size == 18 and checksum(frame[:16]) == frame[16:]:
            found.append((pmu_id, code))
            at += 17
        elif frame[1] >> 4 == 4 and size > 18 and code == 8:  # an extended frame begins
            found.append((pmu_id, code))
        at += 1
    return found


def main(cpu_s: int = 60, seed: int = 0) -> None:
    first_seed, byte_count, slowest_s = seed, 0, 0.0
    while time.process_time() < cpu_s:
        random = Random(seed)
        data = b"".join(
            command(random.getrandbits(16), random.getrandbits(16), random.getrandbits(32))
            if random.random() < 0.2
            else rubbish(random)
            for _ in range(500)
        )
        parser, found = CommandParser(), []
        for piece in in_pieces(data, random):
            began_s = time.thread_time()
            found += parser.feed(piece)
            slowest_s = max(slowest_s, time.thread_time() - began_s)
            assert len(parser.held) < COMMAND_BYTES, f"seed {seed}"
        assert found == commands_at_any_offset(data), f"seed {seed}"
        seed, byte_count = seed + 1, byte_count + len(data)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{seed - first_seed} rounds, {byte_count / 1e6:.0f} MB, no fault; "
        f"slowest call {1e3 * slowest_s:.1f} ms, peak memory {peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
