# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples from GNU Radio's own sinks, and SigMF from its library."""

import json
import os
from contextlib import suppress

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.cli import main
from gnuradio.qfe_blocks.inputs.files.formats import open_source
from gnuradio.qfe_blocks.inputs.files.radio.layout import SAMPLE_TYPE, Layout
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from hypothesis import given, settings
from hypothesis import strategies as st

HZ, RATE = 49.937, 1000
EXAMPLES = settings(max_examples=int(os.environ.get("QFE_FUZZ_EXAMPLES", 25)), deadline=None)


def waves(count, rate=RATE, hz=HZ, seconds=1.5):
    turns = hz * np.arange(round(seconds * rate))[:, None] / rate - np.arange(count) / 3
    noise = np.random.default_rng(1).normal(0, 0.003, turns.shape)
    return (np.cos(2 * np.pi * turns) + noise) * (1 - 0.2 * (np.arange(count) // 3))


def samples(sample_type, count, **options):
    scale = {"int8": 100, "uint8": 100, "int32": 1e8}.get(sample_type, 9000)
    offset = {"uint8": 128, "uint16": 32768}.get(sample_type, 0)
    return (waves(count, **options) * scale + offset).astype(sample_type)


def sink(path, values):
    top = gr.top_block()
    frame_bytes = values[0].nbytes
    end = blocks.file_sink(frame_bytes, str(path))
    top.connect(blocks.vector_source_b(list(values.tobytes()), False, frame_bytes), end)
    top.run()
    end.close()
    return path


def mean_hz(path, **options):
    return qfe_blocks.analyze(path, **options).as_dict()["mean_hz"]


@pytest.mark.parametrize("name", ["a.f32", "a.dat", "a.bin", "a.csv", "a"])
def test_a_file_sink_is_read_under_any_name(tmp_path, name):
    path = sink(tmp_path / name, samples("float32", 1))
    assert mean_hz(path, samp_rate=RATE) == pytest.approx(HZ, abs=0.005)
    with pytest.raises(ValueError, match=r"1 channel of float32 with about 20 samples.*--rate"):
        qfe_blocks.read_recording(path)


@pytest.mark.parametrize("true_type", [t for t in SAMPLE_TYPE.choices if t != "complex64"])
@pytest.mark.parametrize("true_count", [1, 3])
def test_a_wrong_layout_is_refused_and_the_right_one_named(tmp_path, true_type, true_count):
    values = samples(true_type, true_count, seconds=0.5)
    path = sink(tmp_path / "capture", values)
    right = qfe_blocks.read_recording(
        path, samp_rate=RATE, sample_type=true_type, channel_count=true_count
    )
    assert np.array_equal(right.voltages, values.T.astype(np.float32))
    assert not right.warnings
    other_type = "int16" if true_type == "float32" else "float32"
    for layout in (Layout(true_type, 4 - true_count), Layout(other_type, true_count)):
        with pytest.raises(ValueError, match=f"type {true_type} --channel-count {true_count}$"):
            open_source(path, None, RATE, layout)


def test_every_door_takes_the_layout(tmp_path, capsys):
    path = sink(tmp_path / "capture.bin", samples("int16", 3))
    flags = ["--rate", "1000", "--sample-type", "int16", "--channel-count", "3"]
    assert main(["analyze", str(path), "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)[0]["mean_hz"] == pytest.approx(HZ, abs=0.005)
    assert main(["info", str(path), *flags]) == 0
    assert "1500 samples" in capsys.readouterr().out
    log = tmp_path / "log.csv"
    assert main(["live", "--replay", str(path), "--fast", "--csv", str(log), *flags]) == 0
    assert ",49.9" in log.read_text().splitlines()[-1]
    block = qfe_blocks.recording_source(path, samp_rate=RATE, sample_type="int16", channel_count=3)
    assert block.recording.voltages.shape == (3, 1500)


def test_a_file_meta_sink_is_named(tmp_path):
    top, path = gr.top_block(), tmp_path / "meta.dat"
    end = blocks.file_meta_sink(4, str(path), RATE, 1, blocks.GR_FILE_FLOAT, False)
    top.connect(blocks.vector_source_f(waves(1)[:, 0]), end)
    top.run()
    end.close()
    with pytest.raises(ValueError, match="File Meta Sink"):
        qfe_blocks.read_recording(path, samp_rate=RATE)


def write_sigmf(folder, values, datatype, captures=((0, {}),)):
    values.tofile(folder / "a.sigmf-data")
    facts = {"core:datatype": datatype, "core:sample_rate": RATE}
    facts["core:num_channels"] = values.shape[1]
    described = sigmf.SigMFFile(data_file=folder / "a.sigmf-data", global_info=facts)
    for start, fields in captures:
        described.add_capture(start, dict(fields))
    described.tofile(folder / "a.sigmf-meta")
    return described


@pytest.mark.parametrize(("datatype", "word"), [("rf32_le", "<f4"), ("ri16_be", ">i2")])
def test_sigmf_opens_by_either_half_or_as_an_archive(tmp_path, datatype, word):
    values = samples(word, 3)
    start = {"core:datetime": "2026-03-01T12:00:00.5Z"}
    write_sigmf(tmp_path, values, datatype, [(0, start)]).archive(str(tmp_path / "b.sigmf"))
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        recording = qfe_blocks.read_recording(tmp_path / name)
        assert np.array_equal(recording.voltages, values.T)
        assert recording.start_time.isoformat() == "2026-03-01T12:00:00.500000+00:00"
        assert (recording.samp_rate, recording.warnings) == (RATE, ())


@pytest.mark.parametrize(
    "later", [{"core:global_index": 900}, {"core:datetime": "2026-03-01T12:00:00.9Z"}]
)
def test_a_pause_between_captures_is_a_gap(tmp_path, later):
    values = samples("<f4", 3)
    captures = [(0, {"core:datetime": "2026-03-01T12:00:00Z"}), (700, later)]
    write_sigmf(tmp_path, np.delete(values, np.s_[700:900], 0), "rf32_le", captures)
    values[700:900] = np.nan
    read = qfe_blocks.read_recording(tmp_path / "a.sigmf-meta").voltages
    assert np.array_equal(read, values.T, equal_nan=True)


@pytest.mark.parametrize("centre_hz", [0, 5, 50, 1e8])
def test_complex_samples_give_the_frequency_before_tuning(tmp_path, centre_hz):
    values = np.exp(2j * np.pi * (HZ - centre_hz) * np.arange(1500)[:, None] / RATE)
    write_sigmf(tmp_path, values.astype("<c8"), "cf32_le", [(0, {"core:frequency": centre_hz})])
    if centre_hz > RATE:
        with pytest.raises(ValueError, match="tuned to 1e"):
            mean_hz(tmp_path / "a.sigmf-meta")
    else:
        assert mean_hz(tmp_path / "a.sigmf-meta") == pytest.approx(HZ, abs=0.005)


def reads_whole_or_is_refused(path, *options):
    with suppress(RecordingError):
        source = open_source(path, None, *options)
        if source.sample_count is not None and source.sample_count < 1e6:
            chunks = source.read(source.channels[:1])
            assert sum(chunk.values.shape[1] for chunk in chunks) == source.sample_count


KEYS = "datatype sample_rate num_channels offset trailing_bytes dataset sha512 sample_start"
KEYS += " header_bytes global_index datetime frequency"
FIELDS = st.dictionaries(
    st.sampled_from([f"core:{key}" for key in KEYS.split()]),
    st.integers(-1, 99)
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from([None, [], {}, "cu8", "cf64_be", "2026-03-01T12:00:00Z", "../a"]),
    max_size=2,
)


@EXAMPLES
@given(FIELDS, st.lists(FIELDS, max_size=3))
def test_any_metadata_is_read_whole_or_refused(tmp_path_factory, facts, captures):
    path = tmp_path_factory.getbasetemp() / "any.sigmf-meta"
    samples("<f4", 1).tofile(path.with_suffix(".sigmf-data"))
    facts = {"core:datatype": "rf32_le", "core:sample_rate": RATE} | facts
    path.write_text(json.dumps({"global": facts, "captures": captures}))
    reads_whole_or_is_refused(path)


@EXAMPLES
@given(
    st.binary(min_size=1, max_size=99),
    st.integers(1, 20),
    st.sampled_from(SAMPLE_TYPE.choices),
    st.integers(1, 9),
    st.sampled_from([None, 1, RATE, 1e9]),
)
def test_any_bytes_are_read_whole_or_refused(tmp_path_factory, data, times, word, count, rate):
    path = tmp_path_factory.getbasetemp() / "any.bin"
    path.write_bytes(data * times)
    reads_whole_or_is_refused(path, rate, Layout(word, count))
