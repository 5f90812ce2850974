# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed audio, records in archives, and formats that are only named."""

import bz2
import gc
import gzip
import io
import json
import lzma
import os
import tarfile
import tempfile
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from gnuradio.qfe_blocks import analyze, read_recording
from gnuradio.qfe_blocks.archive.records import Records
from gnuradio.qfe_blocks.inputs.files.packed import unpacking
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from hypothesis import given, settings
from hypothesis import strategies as st

HZ = 49.937
WAVE = np.cos(2 * np.pi * HZ * np.arange(500) / 1000).astype("<f4")
TABLE = ("t,Va\n" + "".join(f"{n / 1000},{v}\n" for n, v in enumerate(WAVE))).encode()
META = json.dumps({"global": {"core:datatype": "rf32_le", "core:sample_rate": 1000}}).encode()
PAIR = {"a.sigmf-meta": META, "a.sigmf-data": WAVE.tobytes()}


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def written(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / next(iter(files))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.mp3", "MPEG_LAYER_III"), ("a.ogg", "VORBIS"), ("a.ogg", "OPUS")]
)
def test_compressed_audio_is_read_without_seams(tmp_path, name, subtype):
    path = tmp_path / name
    wave = 0.5 * np.cos(2 * np.pi * HZ * np.arange(140_000) / 16000)
    soundfile.write(path, wave, 16000, subtype)
    whole = soundfile.read(path, dtype="float32")[0]
    recording = read_recording(path)
    assert np.allclose(recording.voltages[0], whole, atol=1e-5)
    assert not recording.warnings
    assert analyze(path).as_dict()["mean_hz"] == pytest.approx(HZ, abs=0.005)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    assert "cut off" in read_recording(path).warnings[0]


@pytest.mark.parametrize(
    "files",
    [
        {"a.zip": zipped({"x/y/a.csv": TABLE, "__MACOSX/x/._a.csv": b"\0", "notes.txt": b"x"})},
        {"a.zip": zipped({"../../a.txt": TABLE, "README": b"x"})},
        {"a.zip": zipped(PAIR)},
        {"a.csv.gz": gzip.compress(TABLE)},
        {"a.tgz": gzip.compress(tarred({"/a.csv": TABLE}))},
        {f"{name}.gz": gzip.compress(content) for name, content in PAIR.items()},
    ],
)
def test_a_packed_record_is_read_and_leaves_nothing(tmp_path, scratch, files):
    recording = read_recording(path := written(tmp_path, files))
    assert np.allclose(recording.voltages[0], WAVE, atol=1e-6)
    assert (recording.path, recording.warnings) == (path, ())
    del recording
    gc.collect()
    assert {each.name for each in tmp_path.rglob("*")} == {*files, scratch.name}


def test_several_records_are_named(tmp_path):
    path = written(tmp_path, {"a.zip": zipped({"1/a.csv": TABLE, **PAIR})})
    assert "only a.sigmf-meta is read, not 1/a.csv" in read_recording(path).warnings[0]


def test_an_error_names_the_archive_and_the_member(tmp_path, scratch):
    path = written(tmp_path, {"a.zip": zipped({"x/a.sigmf-meta": META})})
    with pytest.raises(ValueError, match=f"^{path}: x/a.sigmf-meta: the other half"):
        read_recording(path)
    assert not any(scratch.iterdir())


@pytest.mark.parametrize(
    "pack",
    [
        lambda data: zipped({"a.csv": data}),
        lambda data: tarred({"a.csv": data}),
        lambda data: gzip.compress(data) + gzip.compress(b"1"),  # which states a size of 1
    ],
)
def test_an_archive_over_the_limit_is_refused(tmp_path, scratch, monkeypatch, pack):
    monkeypatch.setattr(unpacking, "MOST_BYTES", 1 << 20)
    with pytest.raises(ValueError, match="over the limit of 1 MiB"):
        read_recording(written(tmp_path, {"a": pack(bytes(2 << 20))}))
    assert not any(scratch.iterdir())


@settings(max_examples=int(os.environ.get("QFE_FUZZ_EXAMPLES", 40)), deadline=None)
@given(
    st.sampled_from([zipped(PAIR), gzip.compress(TABLE)]),
    st.lists(st.tuples(st.integers(-160, 160), st.integers(0, 255)), max_size=4),
)
def test_a_damaged_archive_is_read_rightly_or_refused(tmp_path_factory, data, changes):
    data = bytearray(data)
    for place, byte in changes:
        data[place] = byte
    with suppress(RecordingError):
        path = written(tmp_path_factory.getbasetemp(), {"damaged": data})
        assert np.allclose(read_recording(path).voltages[0], WAVE, atol=1e-6)


def test_a_folder_gives_each_record_once(tmp_path):
    files = {"b.zip": zipped(PAIR), "c.csv.gz": b"x", "d.mp3": b"x", "e.f32": b"x"}
    written(tmp_path, PAIR | files | {"photos.zip": zipped({"a.jpg": b"x"}), "log.gz": b"x"})
    names = Records([tmp_path, tmp_path / "a.sigmf-data"], None, None).names
    assert [os.path.basename(name) for name in names] == ["a.sigmf-meta", *files]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.pqd", bytes(range(64)), "PQDIF.*COMTRADE"),
        ("a.ods", zipped({"content.xml": b"x"}), "OpenDocument.*xlsx"),
        ("a", b"\0\0\0\x20ftypM4A ", "M4A.*WAV"),
        ("a", lzma.compress(TABLE), "xz.*unpack"),
        ("a", bz2.compress(TABLE), "bzip2.*unpack"),
        ("a.zip", zipped({"a.parquet": b"PAR1\x15\0"}), "Parquet.*CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_named_with_the_way_out(tmp_path, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_recording(written(tmp_path, {name: content}), samp_rate=1000)


def test_a_table_with_a_spreadsheets_name_is_still_read(tmp_path):
    assert read_recording(written(tmp_path, {"a.xls": TABLE})).sample_count == len(WAVE)
