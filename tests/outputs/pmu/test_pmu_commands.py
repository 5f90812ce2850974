# SPDX-License-Identifier: GPL-3.0-or-later
from random import Random

import pytest
from gnuradio.qfe_blocks.outputs.pmu.commands import CommandParser
from helpers.pmu_messages import EXTENDED, ON, command, in_pieces, rubbish


def test_reads_another_implementations_command():
    frame = pytest.importorskip("synchrophasor.frame").CommandFrame(7734, "start")
    assert CommandParser().feed(frame.convert2bytes()) == [(7734, ON)]


def test_no_flipped_bit_passes_or_costs_the_next_command():
    for bit in range(18 * 8):
        damaged = (int.from_bytes(command(5), "big") ^ 1 << bit).to_bytes(18, "big")
        assert CommandParser().feed(damaged + command(ON)) == [(1, ON)]


@pytest.mark.parametrize("seed", range(20))
def test_finds_exactly_the_sound_commands_however_they_are_split(seed):
    random = Random(seed)
    sent = [(random.getrandbits(16), random.getrandbits(16)) for _ in range(100)]
    data = b"".join(
        rubbish(random) * random.randrange(2)
        + command(code, pmu_id, random.getrandbits(32), version=random.choice([1, 2]))
        for pmu_id, code in sent
    )
    parser, found = CommandParser(), []
    for piece in in_pieces(data, random):
        found += parser.feed(piece)
        assert len(parser.held) < 18
    assert [each for each in found if each.code != EXTENDED] == sent
    assert found == CommandParser().feed(data)
