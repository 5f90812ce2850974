# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's own guards. scripts/test-sanitized runs these under the sanitizers too."""

import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.qfe_blocks import Estimator, Status
from gnuradio.qfe_blocks.core.design import design
from gnuradio.qfe_blocks.core.native import kernel
from gnuradio.qfe_blocks.core.reports.request import with_reports
from gnuradio.qfe_blocks.signals.waveforms import Waveform, paper_fault
from helpers.support import PROFILES, assert_same_bits, estimate

COUNT = 1000
PORTS = {"EstimatorStream": "fffffB", "BankStream": "fffff", "TrackerStream": "ffffB"}
FIRST_OUTPUT = {"EstimatorStream": 3, "BankStream": 3, "TrackerStream": 2}
WRONG = {
    "short": lambda dtype: np.zeros(COUNT - 1, dtype),
    "long": lambda dtype: np.zeros(COUNT + 1, dtype),
    "empty": lambda dtype: np.zeros(0, dtype),
    "narrow": lambda dtype: np.zeros(COUNT, np.int8),
    "wide": lambda dtype: np.zeros(COUNT, np.float64),
    "byte-swapped": lambda dtype: np.zeros(COUNT, ">f4"),
    "objects": lambda dtype: np.zeros(COUNT, object),
    "strided": lambda dtype: np.zeros(2 * COUNT, dtype)[::2],
    "reversed": lambda dtype: np.zeros(COUNT, dtype)[::-1],
    "broadcast": lambda dtype: np.broadcast_to(np.zeros(1, dtype), COUNT),
    "misaligned": lambda dtype: np.frombuffer(bytearray(4 * COUNT + 1), "f", offset=1),
    "2-D": lambda dtype: np.zeros((COUNT, 1), dtype),
    "0-D": lambda dtype: np.zeros((), dtype),
    "a list": lambda dtype: [0.0] * COUNT,
    "None": lambda dtype: None,
}


def buffers(stream, count=COUNT):
    return [np.zeros(count, dtype) for dtype in PORTS[stream]]


@pytest.mark.parametrize("stream", PORTS)
@pytest.mark.parametrize("wrong", WRONG)
def test_wrong_arrays_are_refused_at_every_port(stream, wrong):
    process = getattr(kernel, stream)(design(48_000)).process
    process(*buffers(stream))
    for port, dtype in enumerate(PORTS[stream]):
        arrays = buffers(stream)
        arrays[port] = WRONG[wrong](dtype)
        with pytest.raises((TypeError, ValueError)):
            process(*arrays)


@pytest.mark.parametrize("stream", PORTS)
def test_read_only_outputs_are_refused(stream):
    for port in range(FIRST_OUTPUT[stream], len(PORTS[stream])):
        arrays = buffers(stream)
        arrays[port].flags.writeable = False
        with pytest.raises(ValueError, match="writeable"):
            getattr(kernel, stream)(design(48_000)).process(*arrays)


@pytest.mark.parametrize("stream", PORTS)
@pytest.mark.parametrize("rate", [400, 2400, 3600, 48_000, 1e6])
@pytest.mark.parametrize("profile", PROFILES)
def test_random_bits_in_chunks_of_every_size(stream, rate, profile):
    process, rng = (
        getattr(kernel, stream)(design(rate, 50, profile)).process,
        np.random.default_rng(0),
    )
    for count in (*range(200), 50_000):
        arrays = buffers(stream, count)
        for port in range(FIRST_OUTPUT[stream]):
            arrays[port] = rng.integers(0, 2**32, count, np.uint32).view(np.float32)
        process(*arrays)
        assert all(np.isfinite(output).all() for output in arrays[FIRST_OUTPUT[stream] :])


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("timing", {"decimation": 0}),
        ("timing", {"step_s": 0.0}),
        ("timing", {"lowest_hz": float("nan")}),
        ("bank", {"orders": ()}),
        ("bank", {"orders": tuple(range(1, 60))}),
        ("bank", {"orders": (1,) * 60}),
        ("bank", {"decimator_taps": []}),
        ("gate", {"relearn_cycles": 1e30}),
        ("frequency", {"stride_steps": -1}),
        ("frequency", {"smoothing_taps": []}),
    ],
)
def test_settings_that_size_buffers_are_checked(part, change):
    settings = design(48_000)
    with pytest.raises(ValueError, match="kernel settings"):
        kernel.EstimatorStream(
            replace(settings, **{part: replace(getattr(settings, part), **change)})
        )


@pytest.mark.parametrize("rate", [400, 48_000])
@pytest.mark.parametrize("profile", PROFILES)
def test_any_time_base_is_safe(rate, profile):
    stream = kernel.EstimatorStream(with_reports(design(rate, 50, profile), 200))
    voltages, rng = Waveform(50, 4).sample(rate).astype("f"), np.random.default_rng(0)
    for first in range(0, voltages.shape[1], rate // 20):
        signal_s = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, rng.choice([-1, 9]))
        stream.align(1.8e9, signal_s, rng.uniform(0.999, 1.001))
        chunk = voltages[:, first : first + rate // 20]
        rows = stream.report(*chunk, *buffers("EstimatorStream", rate // 20)[3:], False)[1]
        assert rows is None or len(rows) <= 30
    with pytest.raises(ValueError, match="time base"):
        stream.align(1.8e9, float("nan"), 1)


def test_denormals_are_flushed_in_the_kernel_and_only_there():
    tiny = np.full((3, 400), 1e-39, "f")
    if platform.machine() == "x86_64":
        assert not kernel.DecimatorStream(design(48_000)).process(*tiny).any()
    assert sys.float_info.min / len(tiny) > 0


def test_threads():
    voltages = Waveform(50.2, 2, snr_db=50).sample(48_000)
    shared = Estimator(48_000, report_rate=0)
    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(lambda _: estimate(voltages, 48_000), range(4)))
        together = list(pool.map(lambda _: shared.process(*voltages), range(4)))
    for out in apart:
        assert_same_bits(out, estimate(voltages, 48_000))
    assert all(out.status[-1] == Status.TRACKING for out in together)


PORTABLE = """
import sys, numpy as np
from gnuradio.qfe_blocks import Estimator
from gnuradio.qfe_blocks.core.native import kernel
assert not kernel.uses_avx2()
out = Estimator(48_000, 50, sys.argv[2]).process(*np.load(sys.argv[1]))
np.save(sys.argv[1], [out.frequency, out.rocof, out.status])
"""


@pytest.mark.parametrize("profile", PROFILES)
def test_portable_path_agrees(tmp_path, profile):
    voltages = Waveform(50.2, 1.5, events=(paper_fault(0.7),), snr_db=60).sample(48_000)
    np.save(tmp_path / "data.npy", voltages)
    command = [sys.executable, "-c", PORTABLE, tmp_path / "data.npy", profile]
    subprocess.run(command, env=os.environ | {"QFE_PORTABLE": "1"}, check=True)
    out = estimate(voltages, 48_000, 50, profile)
    expected = [out.frequency, out.rocof, out.status]
    np.testing.assert_allclose(np.load(tmp_path / "data.npy"), expected, atol=1e-4, rtol=0)
