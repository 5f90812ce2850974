# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of simulators and laboratories that are damaged, too large, or hold more than samples."""

import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.formats import open_source
from gnuradio.qfe_blocks.inputs.files.lab import guards
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from helpers.lab_files import WRITERS, damage, fault_of, wave, write_mat
from hypothesis import given, settings
from hypothesis import strategies as st

T, V = wave(200)


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_is_checked_before_unpacking(tmp_path, monkeypatch, name):
    times_s = np.zeros(20_000)
    WRITERS[name](tmp_path / name, times_s, np.zeros((3, len(times_s))))
    monkeypatch.setattr(guards, "MOST_BYTES", 200_000)
    tracemalloc.start()
    try:
        with pytest.raises(RecordingError, match="over the limit"):
            open_source(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 200_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"73.mat"}))
@settings(max_examples=20, deadline=None)
@given(st.randoms(use_true_random=False))
def test_damage_gives_one_line(tmp_path_factory, name, random):
    path = tmp_path_factory.mktemp("damaged") / name
    WRITERS[name](path, T[:20], V[:, :20])
    victim = random.choice(sorted(path.parent.iterdir()))
    victim.write_bytes(damage(victim.read_bytes(), random))
    assert "\n" not in fault_of(path)


@pytest.mark.parametrize("name", ["6.mat", "7.mat", "73.mat", "a.npy", "a.npz"])
def test_half_a_file(tmp_path, name):
    WRITERS[name](path := tmp_path / name, T, V)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "damaged or cut short" in fault_of(path)


def test_pickles_are_not_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    np.save(tmp_path / "a.npy", np.array([Marker()]))
    assert "pickled" in fault_of(tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", t=T, v=V, notes=np.array([Marker()]))
    assert "notes (pickled" in read_recording(tmp_path / "a.npz").warnings[0]
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_hdf5_stays_in_its_file(tmp_path, way):
    other = str(write_mat(tmp_path / "other.mat", {"v": V}, "7.3"))
    with h5py.File(path := write_mat(tmp_path / "a.mat", {"fs": 2e3}, "7.3"), "r+") as file:
        file["#hidden"] = h5py.ExternalLink(other, "v")
        if way == "storage":
            file.create_dataset("v", (100,), "u1", external=[(other, 0, 100)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((200, 3), float)
            layout[:] = h5py.VirtualSource(other, "v", (200, 3))
            file.create_virtual_dataset("v", layout)
        else:
            file["v"] = h5py.ExternalLink(other, "v") if way == "link" else h5py.SoftLink("#hidden")
    assert "v (a link, or stored in another file)" in fault_of(path)


def test_a_structure_that_holds_itself(tmp_path):
    with h5py.File(path := write_mat(tmp_path / "a.mat", {"s": {"v": V}}, "7.3"), "r+") as file:
        file["s/again"] = file["s"]
    assert "levels of nesting" in fault_of(path)


def test_objects_are_named_with_the_way_out(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    handle = write_mat(tmp_path / "a.mat", {"h": np.ones((6, 1), "u4")}, "6").read_bytes()
    texts = b"".join(element(1, text) for text in (b"Vabc", b"MCOS", b"timeseries"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + texts + handle[128:])
    (tmp_path / "a.mat").write_bytes(handle[:128] + opaque)
    with h5py.File(write_mat(tmp_path / "b.mat", {"Vabc": np.ones(6)}, "7.3"), "r+") as file:
        file["Vabc"].attrs["MATLAB_class"] = np.bytes_("timeseries")
    for path in tmp_path.iterdir():
        assert "Vabc (a MATLAB timeseries) cannot be read; save plain arrays" in fault_of(path)
