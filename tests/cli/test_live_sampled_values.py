# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe live --sv`, from Ethernet frames to the store and to someone else's PMU client."""

import cmath
import math
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from helpers.archives import wait_for
from helpers.merging_unit import MergingUnit, own_network
from helpers.pmu_clients import Concentrator
from helpers.sv_frames import VLAN

COMMAND = [sys.executable, "-m", "gnuradio.qfe_blocks.cli", "live"]


def await_reading(client, fits):
    """The last of ten in a row that fit."""
    for _ in range(600):
        if all(map(fits, readings := client.read(10))):
            return readings[-1]
    pytest.fail(f"the last were {readings}")


@pytest.mark.parametrize("profile", ["monitoring", "protection"])
def test_a_pmu_on_a_stream_that_stops_and_returns(tmp_path, profile):
    unit = MergingUnit(rate=4800, freq_hz=59, per_frame=2, stated_rate=4800, framing={"tags": VLAN})
    flags = ["--sv", "lo", "--pmu", "0", "--profile", profile, "--store", tmp_path / "store"]
    said = tmp_path / "said.txt"
    with (
        own_network(),
        said.open("w") as file,
        subprocess.Popen([*COMMAND, *flags], stdout=file, stderr=file) as process,
    ):
        try:
            with unit:
                port = wait_for(lambda: re.search(r"127.0.0.1:(\d+)", said.read_text()))[1]
                client = Concentrator(int(port))
                readings = [await_reading(client, lambda each: each.valid and each.synchronised)]
            with client:
                await_reading(client, lambda each: not each.valid and not each.synchronised)
                with unit:
                    readings.append(await_reading(client, lambda each: each.valid))
            process.terminate()
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert "UA, UB, UC at 4800 S/s, nominal 60 Hz" in said.read_text()
    assert "MU01 has stopped on lo" in said.read_text()
    assert "input_gap" in {each["kind"] for each in StoreReader(tmp_path / "store").events()}
    for reading in readings:
        assert reading.frequency_hz == pytest.approx(59, abs=0.005)
        for phase, phasor in enumerate(reading.phasors[:3]):
            truth = cmath.rect(63_500, 2 * math.pi * (-(reading.utc_s % 1) - phase / 3))
            assert abs(phasor / truth - 1) < 0.01


def test_without_the_permission():
    dropping = ["setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"]
    if not shutil.which("setpriv") or subprocess.run([*dropping, "true"]).returncode:
        pytest.skip("setpriv cannot drop the capability here")
    with own_network():
        done = subprocess.run([*dropping, *COMMAND, "--sv", "lo"], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode != 0
    assert "no permission to listen on lo: that needs CAP_NET_RAW. Run as root" in line


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sv", ""], "--sv is empty"),
        (["--sv", "no_such_interface"], "choose one of lo"),
        (["--sv-stream", "MU01"], "needs --sv"),
        (["--sv", "lo", "--simulate"], "only one"),
        (["--sv", "lo", "--pps", "4"], "its own time"),
        (["--sv", "lo", "--wiring", "line_to_line"], "no line voltages"),
    ],
)
def test_refusals(qfe, flags, words):
    qfe("live", *flags).assert_refused(words)
