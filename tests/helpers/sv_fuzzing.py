# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged frames and captures of sampled values, and what must hold for any of them."""

import numpy as np
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from gnuradio.qfe_blocks.inputs.sampled_values.assembly import Assembler
from gnuradio.qfe_blocks.inputs.sampled_values.frames import FrameParser
from gnuradio.qfe_blocks.inputs.sampled_values.rate import Rate

from . import sv_frames as sv

_EXTREMES = (b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"\x84\xff\xff\xff", b"\x80")


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(min(len(data), rng.choice([120, len(data)])) + 1)
        kind = rng.random()
        if kind < 0.6:
            data[at : at + 1] = rng.randbytes(1)
        elif kind < 0.85:
            extreme = rng.choice(_EXTREMES)
            data[at : at + len(extreme)] = extreme
        elif kind < 0.95:
            data[at : at + rng.randrange(8)] = rng.randbytes(rng.randrange(8))
        else:
            del data[at:]
    return bytes(data)


def some_packets(rng):
    rate = rng.choice([4000, 4800, 15360])
    return sv.packets(
        sv.le_counts(rate, 48)[-rng.choice([8, 8, 4, 1]) :],
        rate,
        rate - rng.randrange(60),
        per_frame=rng.choice([1, 2, 8]),
        stated_rate=rng.choice([None, rate]),
        long_form=rng.random() < 0.3,
        framing={"tags": sv.VLAN * rng.randrange(3)},
    )


def check_frames(rng):
    """A remembered layout reads a frame as a fresh parser does, and runs never overlap."""
    parser, assemblers, stops = FrameParser(), {}, {}
    for stamp_s, frame in some_packets(rng):
        for data in (frame, damaged(frame, rng)):
            stamps_s = [rng.choice([stamp_s] * 9 + [rng.uniform(-1e19, 1e19)])]
            found, fresh = parser.parse([data], stamps_s), FrameParser().parse([data], stamps_s)
            assert found.keys() == fresh.keys()
            for stream, samples in found.items():
                assert samples.values.tobytes() == fresh[stream].values.tobytes()
                assert list(samples.smp_cnt) == list(fresh[stream].smp_cnt)
                assembler = assemblers.setdefault(stream, Assembler(Rate(4800, 4800), 0.001))
                for run in assembler.add(samples):
                    assert run.first >= stops.get(stream, run.first)
                    assert run.values.shape == (stream.channel_count, run.stop - run.first)
                    assert run.quality.shape == run.values.shape
                    stops[stream] = run.stop


def check_capture(rng, path):
    """It is refused in one line, or gives the samples that it promises. Returns which."""
    write = rng.choice([sv.pcap, sv.pcapng])
    path.write_bytes(damaged(write(some_packets(rng), rng.choice("<>")), rng))
    try:
        recording = read_recording(path)
    except RecordingError as error:
        refusal = str(error)
    else:
        count = 0
        for chunk in recording.chunks():
            assert not np.isinf(chunk).any()
            count += chunk.shape[1]
        assert count == recording.sample_count
        return True
    assert refusal.isprintable()
    return False
