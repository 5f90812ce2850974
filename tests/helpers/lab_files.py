# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files as simulators and laboratories do, with their own libraries where there are any."""

import struct

import h5py
import numpy as np
from gnuradio.qfe_blocks.inputs.files.formats import open_source
from gnuradio.qfe_blocks.inputs.files.sampling.survey import survey
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

RATE = 2000.0


def wave(count=600, rate=RATE):
    """The times, and three phases in rows."""
    times_s = np.arange(count) / rate
    return times_s, 325 * np.cos(2 * np.pi * (49.9 * times_s - np.arange(3)[:, None] / 3))


def write_mat(path, variables, version="7"):
    """A list is an array of structures."""
    if version != "7.3":
        stored = {name: _for_scipy(value) for name, value in variables.items()}
        savemat(path, stored, format="4" if version == "4" else "5", do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(each) for name, each in value.items()}
    if isinstance(value, list):
        return np.array([tuple(each.values()) for each in value], [(k, object) for k in value[0]])
    return value


def _store(group, name, value):
    mat_class = "struct"
    if isinstance(value, dict):
        node = group.create_group(name)
        for key, each in value.items():
            _store(node, key, each)
    elif isinstance(value, list):
        node, store = group.create_group(name), group.file.require_group("#refs#")
        for key in value[0]:
            references = [[_store(store, str(len(store)), each[key]).ref] for each in value]
            node.create_dataset(key, data=references, dtype=h5py.ref_dtype)
    else:
        mat_class = "char" if isinstance(value, str) else "double"
        array = np.frombuffer(value.encode("utf-16-le"), "<u2") if mat_class == "char" else value
        node = group.create_dataset(name, data=np.atleast_2d(array).T, compression=1)
    node.attrs["MATLAB_class"] = np.bytes_(mat_class)
    return node


def write_tdms(path, channels, segments=1):
    """Of (group, name, values, properties)."""
    with TdmsWriter(str(path)) as writer:
        for n in range(segments):
            writer.write_segment(
                [ChannelObject(g, c, np.array_split(v, segments)[n], p) for g, c, v, p in channels]
            )
    return path


def write_pl4(path, times_s, rows, names=None, step_s=1 / RATE, padding=0):
    names = names or [(4, f"BUS{phase}", "") for phase in "ABC"]
    labels = "".join(f"{kind:4}{one:6}{other:6}" for kind, one, other in names).encode()
    samples = np.vstack([times_s, rows]).T.astype("<f4").tobytes()
    start = 80 + len(labels) + padding
    header = b"\x8411-Nov-18  11.00.00".ljust(36, b"\0") + struct.pack(
        "<ffIIII20x", times_s[-1], step_s, 6, 2 * len(names), start + 1, start + len(samples) + 1
    )
    path.write_bytes(header + labels + bytes(padding) + samples)
    return path


def write_pscad(path, times_s, rows, names=("Vs:1", "Vs:2", "Vs:3"), title=""):
    path.write_text(
        "".join(
            f'PGB({n})   Output  Desc="{name}"  Group="Main"  Max=2.0  Min=-2.0  Units=""\n'
            for n, name in enumerate(names, 1)
        )
    )
    for n, first in enumerate(range(0, len(rows), 10), 1):
        table = np.vstack([times_s, rows[first : first + 10]]).T
        out_path = path.with_name(f"{path.stem}_{n:02}.out")
        np.savetxt(out_path, table, "%22.13E", newline="\r\n", header=title or " ", comments="")
    return path


WRITERS = {
    "4.mat": lambda path, t, v: write_mat(path, {"t": t, "v": v.T}, "4"),
    "6.mat": lambda path, t, v: write_mat(path, simulink(t, v), "6"),
    "7.mat": lambda path, t, v: write_mat(path, simulink(t, v), "7"),
    "73.mat": lambda path, t, v: write_mat(path, simulink(t, v), "7.3"),
    "a.npy": lambda path, t, v: np.save(path, np.vstack([t, v]).T),
    "a.npz": lambda path, t, v: np.savez_compressed(path, t=t, v=v),
    "a.tdms": lambda path, t, v: write_tdms(
        path,
        [("G", f"V{p}", row, {"wf_increment": t[1]}) for p, row in zip("abc", v, strict=True)],
        1 + len(t) // 2000,
    ),
    "a.pl4": write_pl4,
    "a.inf": write_pscad,
}


def simulink(times_s, volts):
    """A scope's Structure With Time."""
    signals = [
        {"values": volts.T[:, ::-1] / 9, "dimensions": 3.0, "label": "Iabc"},
        {"values": volts.T, "dimensions": 3.0, "label": "Vabc"},
    ]
    return {"ScopeData": {"time": times_s[:, None], "signals": signals, "blockName": "grid/Scope"}}


def damage(content, random):
    data = bytearray(content)
    for _ in range(random.randint(1, 4)):
        at = random.randrange(min(len(data), random.choice([300, 10**9])) or 1)
        size = random.choice([1, 1, 1, 4])
        filling = bytes([random.choice([0, 255, random.randrange(20), random.randrange(256)])])
        data[at : at + size] = filling * random.choice([size] * 8 + [0, 9])
    return bytes(data[: random.choice([None] * 5 + [random.randrange(len(data) + 1)])])


def fault_of(path):
    """The refusal, or "" if every channel can be read."""
    try:
        source = open_source(path)
        for part in source.parts or [source]:
            survey(part, part.read(part.channels))
            list(part.read(part.channels))
    except RecordingError as error:
        return str(error)
    return ""
