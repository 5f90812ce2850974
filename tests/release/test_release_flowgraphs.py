# SPDX-License-Identifier: GPL-3.0-or-later
"""Each release's examples, as they were saved then, compile and find the right frequency."""

import ast
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
import yaml
from frozen import RELEASES, distinct
from helpers.alsa_card import Card, grid
from helpers.archives import wait_for
from helpers.merging_unit import MergingUnit, own_network
from helpers.pmu_clients import Concentrator
from helpers.support import ROOT

GRID_HZ = 49.75


class Flowgraphs:
    """Compiles them all in one call, since grcc takes longer to start than to compile."""

    def __init__(self, folder):
        self.folder = folder
        self.environment = os.environ | {
            "HOME": str(folder),
            "GRC_BLOCKS_PATH": str(ROOT / "grc"),
            "QT_QPA_PLATFORM": "offscreen",
        }
        for path in (path for release in RELEASES for path in release.glob("examples/*.grc")):
            # grcc names its output by the id, which the releases share.
            copy = self._generated(path).with_suffix(".grc")
            copy.write_text(
                path.read_text().replace(f" id: {path.stem}\n", f" id: {copy.stem}\n", 1)
            )
        copies = sorted(folder.glob("*.grc"))
        said = self._python(shutil.which("grcc"), "-o", folder, *copies)
        assert all(copy.with_suffix(".py").exists() for copy in copies), said
        assert not re.search(">>> (Error|Warning: qfe)", said.stdout + said.stderr), said

    def frequency_hz(self, path, sample, /, card=None, **settings):
        assignments = [f"{key}={value!r}" for key, value in settings.items()]
        runner, generated = ROOT / "tests/helpers/grc_runner.py", self._generated(path)
        said = self._python(runner, generated, str(sample), *assignments, card=card)
        return float(said.stdout.split()[-1])

    @contextmanager
    def running(self, path, /, card=None, **settings):
        flags = [f"--{key}={value}" for key, value in settings.items()]
        command = [sys.executable, self._generated(path), *flags]
        environment = self.environment | (card.environment if card else {})
        with subprocess.Popen(command, env=environment) as process:
            try:
                yield
            finally:
                process.kill()

    def _generated(self, path):
        return self.folder / f"{path.parents[1].name}_{path.stem}.py"

    def _python(self, *arguments, card=None):
        environment = self.environment | (card.environment if card else {})
        command = [sys.executable, *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return Flowgraphs(tmp_path_factory.mktemp("saved"))


def versions(name):
    return distinct(f"examples/{name}.grc", what_runs)


def side_by_side(*names):
    """A test for each example, which checks its versions at once, since they mostly wait."""

    def decorate(check):
        @pytest.mark.parametrize("name", names)
        def test(saved, tmp_path_factory, name):
            jobs = [(*each.values, tmp_path_factory.mktemp(each.id)) for each in versions(name)]
            with ThreadPoolExecutor() as pool:
                list(pool.map(lambda job: check(saved, *job), jobs))

        return test

    return decorate


def what_runs(text):
    """A flowgraph without its comments and its layout."""
    flowgraph = yaml.safe_load(text)
    for block in (flowgraph["options"], *flowgraph["blocks"]):
        block["states"] = block["states"]["state"]
        for remark in ("comment", "description"):
            block["parameters"].pop(remark, None)
    return flowgraph


def is_the_grid(found_hz):
    return found_hz == pytest.approx(GRID_HZ, abs=0.002)


def adc_frames():
    """Four seconds, which hold a whole number of cycles."""
    return np.round(grid(GRID_HZ, 4, 4800).T * 32767).astype("<i2")


def unused_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@side_by_side("paper_fault", "paper_ramp", "paper_comparison")
def test_saved_paper_experiments(saved, path, tmp_path):
    true_hz = 52.244 if path.stem == "paper_ramp" else 49.8
    assert saved.frequency_hz(path, 5000) == pytest.approx(true_hz, abs=0.02)


@side_by_side("first_flowgraph")
def test_saved_first_flowgraph(saved, path, tmp_path):
    assert saved.frequency_hz(path, 4800) == pytest.approx(49.9, abs=0.01)


@side_by_side("sound_card_three_phase", "sound_card_stereo", "sound_card_single_phase")
def test_saved_sound_cards(saved, path, tmp_path):
    card = Card(tmp_path, grid(GRID_HZ, 2, 48_000)[: 3 if "three_phase" in path.stem else 2])
    assert is_the_grid(saved.frequency_hz(path, 48_000, card, device="card"))


@side_by_side("adc_file")
def test_saved_adc_file(saved, path, tmp_path):
    adc_frames().tofile(tmp_path / "adc")
    assert is_the_grid(saved.frequency_hz(path, 4800, path=str(tmp_path / "adc")))


@side_by_side("recording_replay")
def test_saved_recording_replay(saved, path, tmp_path):
    soundfile.write(tmp_path / "grid.wav", adc_frames(), 4800)
    assert is_the_grid(saved.frequency_hz(path, 4800, path=str(tmp_path / "grid.wav")))


@side_by_side("adc_udp")
def test_saved_adc_udp(saved, path, tmp_path):
    port, finished = unused_port(socket.SOCK_DGRAM), threading.Event()

    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as adc:
            for frames in np.split(adc_frames(), 80) * 30:
                if not finished.wait(0.05):
                    adc.sendto(frames.tobytes(), ("127.0.0.1", port))

    threading.Thread(target=send, daemon=True).start()
    try:
        assert is_the_grid(saved.frequency_hz(path, 4800, port=port))
    finally:
        finished.set()


@side_by_side("zeromq_monitor")
def test_saved_zeromq_pair(saved, path, tmp_path):
    address = f"tcp://127.0.0.1:{unused_port(socket.SOCK_STREAM)}"
    card = Card(tmp_path, grid(GRID_HZ, 4, 48_000), paced=True, repeats=30)
    with saved.running(path.with_stem("zeromq_capture"), card, device="card", address=address):
        assert is_the_grid(saved.frequency_hz(path, 48_000, address=address))


@side_by_side("sampled_values")
def test_saved_sampled_values(saved, path, tmp_path):
    with own_network(), MergingUnit(freq_hz=49):
        assert saved.frequency_hz(path, 4000, interface="lo") == pytest.approx(49, abs=0.002)


@pytest.mark.parametrize("path", versions("grid_monitor"))
def test_saved_grid_monitor(saved, path, tmp_path, qfe):
    card = Card(tmp_path, grid(GRID_HZ, 4, 48_000), paced=True, repeats=30)

    def stored_hz():
        return json.loads(qfe("history", tmp_path, "--json").out or "{}").get("mean_hz")

    with saved.running(path, card, device="card", directory=tmp_path, address=0):
        assert wait_for(stored_hz, 60) == pytest.approx(GRID_HZ, abs=0.02)


@pytest.mark.parametrize("path", versions("pmu_*"))
def test_saved_pmus(saved, path, tmp_path):
    port, card, settings = unused_port(socket.SOCK_STREAM), None, {}
    if path.stem == "pmu_sound_card":
        inputs = np.pad(grid(50.1, 10, 48_000), [(0, 1), (0, 0)])  # the last is for the pulse
        card = Card(tmp_path, inputs, paced=True, repeats=12, period_frames=144)
        settings = {"device": "card"}

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with saved.running(path, card, address=port, **settings):
        wait_for(listens, 60)
        with Concentrator(port) as client:
            last = client.read(30)[-1]
    assert last.valid
    assert last.frequency_hz == pytest.approx(50.1, abs=0.02)


@pytest.mark.parametrize("path", distinct("examples/*.py", lambda text: ast.dump(ast.parse(text))))
def test_saved_python_program(path):
    printed = subprocess.check_output([sys.executable, path], timeout=60)
    assert float(printed.split()[0]) == pytest.approx(49.9, abs=0.002)
