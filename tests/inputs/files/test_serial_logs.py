# SPDX-License-Identifier: GPL-3.0-or-later
"""What a microcontroller prints, and what a serial monitor adds to it."""

from contextlib import suppress

import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.source import RecordingError
from gnuradio.qfe_blocks.inputs.files.table import rows as table_rows
from helpers.sample_files import assert_is_the_grid, voltages_at
from hypothesis import given, settings
from hypothesis import strategies as st

BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
    "mode:DIO, clock div:1\nload:0x3fff0018,len:4\nentry 0x400806a8\nADC ready\n"
)
STAMPS = ["{s} -> ", "{s} > ", "[{s}] ", "[2024-02-01 {s}] ", "{s} ", "Feb  1 {s} ", "{s}: "]


def log(form, count=600, first_us=523_100, bits=32, pace=1.0):
    """At 1250 S/s, stamped in batches of 25."""
    lines = []
    for n, (a, b, c) in enumerate(voltages_at(np.arange(count) / 1250).T.round(3)):
        us, stamp = (first_us + 800 * n) % 2**bits, f"10:00:{n // 25 * 0.02 * pace:06.3f}"
        signed = (us + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
        lines.append(form.format(us=us, signed=signed, t=us / 1e6, s=stamp, a=a, b=b, c=c) + "\n")
    return "".join(lines)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "log.txt"

    def write_and_read(text, **options):
        path.write_text(text, "utf-8")
        return read_recording(path, **options)

    return write_and_read


def assert_whole(recording, count=600):
    assert recording.samp_rate == pytest.approx(1250, rel=1e-6)
    assert recording.sample_count == count
    assert_is_the_grid(recording)


@pytest.mark.parametrize(
    "form",
    [
        "t:{us},Va:{a},Vb:{b},Vc:{c}",
        "Va:{a} Vb:{b} Vc:{c} micros:{us}",
        "t={us}us Va={a}V Vb={b}V Vc={c}V",
        "Time = {t:.6f} s, Va = {a} V, Vb = {b} V, Vc = {c} V",
        "t: {us}\tVa: {a}\tVb: {b}\tVc: {c}\t",
        '{{"ts": {us}, "Va": {a}, "Vb": {b}, "Vc": {c}}}',
        "t {us} Va {a} Vb {b} Vc {c}",
        ">t:{us}\n>Va:{a}\n>Vb:{b}\n>Vc:{c}",
        "{s} -> t:{us},Va:{a},Vb:{b},Vc:{c}",
        "{s} -> Va:{a},Vb:{b},Vc:{c}",
        "{us},Va={a},Vb={b},Vc={c}",
    ],
)
@pytest.mark.parametrize("opening", ["", BOOT])
def test_labelled_values(read, form, opening):
    recording = read(opening + log(form))
    assert recording.channels == ("Va", "Vb", "Vc")
    assert_whole(recording)


@pytest.mark.parametrize("form", ["t={us} v={a}", "t={us};v={a}"])
def test_labelled_values_with_decimal_commas(read, form):
    assert_whole(read(log(form).replace(".", ",")))


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("form", ["{a}", "{a} {us} {b} {c}"])
def test_a_monitors_stamps(read, stamp, form):
    boot = "".join(stamp.format(s="09:59:59.500") + line for line in BOOT.splitlines(True))
    recording = read(boot + log(stamp + form))
    assert_whole(recording)
    assert any("on arrival" in text for text in recording.warnings) == ("us" not in form)


@pytest.mark.parametrize("header", ["09:59:59.900 -> Va,Vb,Vc\n", "Time Va Vb Vc\n"])
def test_a_stamped_header_names_the_channels(read, header):
    assert read(header + log("{s} -> {a},{b},{c}")).channels == ("Va", "Vb", "Vc")


@pytest.mark.parametrize("form", ["{us},{a}", "t:{us},v:{a}", "{s} -> {us},{a}", "{s} -> {a}"])
def test_a_first_line_torn_anywhere(read, form):
    torn = log(form, 1, first_us=522_300)
    for cut in range(1, len(torn) - 1, 2):
        recording = read(torn[cut:] + log(form))
        assert recording.samp_rate == pytest.approx(1250, rel=2e-3), torn[cut:]
        assert recording.sample_count in (600, 601), torn[cut:]
        np.testing.assert_allclose(
            recording.voltages[0, -600:], voltages_at(np.arange(600) / 1250)[0], atol=0.01
        )


@pytest.mark.parametrize("form", ["{us},{a}", "{a},{us}", "{us} {a} {b} {c}"])
def test_boot_messages_before_plain_rows(read, form):
    assert_whole(read("\xff\x03\xfe" + BOOT + log(form)))


def test_samples_from_before_a_restart_are_left_out_aloud(read):
    form = "t:{us},v:{a}"
    recording = read(log(form, 20, first_us=9_000_000) + BOOT + log(form))
    assert "before line 28" in recording.warnings[0]
    assert_whole(recording)


def test_a_message_is_no_sample_and_a_garbled_line_is_a_missing_one(read):
    lines = log("v:{a}").splitlines(True)
    lines[400] = "v:1v:2\n"
    lines.insert(300, "WiFi lost after 3 tries\n")
    recording = read("".join(lines), samp_rate=1250)
    assert [text[-8:] for text in recording.warnings] == ["line 301", "line 402"]
    assert_is_the_grid(recording, gaps_s=[(399.5 / 1250, 400.5 / 1250)])


@pytest.mark.parametrize("bits", [16, 24, 32])
@pytest.mark.parametrize("form", ["{us},{a}", "{a},{us}", "{signed},{a}", "{t:.6f},{a}"])
def test_a_counter_that_wraps(read, monkeypatch, bits, form):
    monkeypatch.setattr(table_rows, "_PIECE_CHARACTERS", 700)
    first_us = 2 ** (bits - ("signed" in form)) - 200_100
    assert_whole(read(log(form, first_us=first_us, bits=bits)))


def test_a_restart_is_no_wrap(read):
    with pytest.raises(ValueError, match="line 601: the time runs backwards"):
        read(log("{us},{a}", first_us=3_000_000_000) + log("{us},{a}"))


@pytest.mark.parametrize("header", ["", "Va,ticks,Vb,Vc\n", "Va,micros(),Vb,Vc\n"])
def test_the_time_among_the_samples(read, header):
    recording = read(header + log("{a},{us},{b},{c}"))
    assert len(recording.channels) == 3
    assert_whole(recording)


def test_a_rising_column_that_fits_no_other_time_is_no_time(read):
    assert_whole(read("Sample rate: 1250 Hz\nVa,energy\n" + log("{a},{us}3"), channels="Va"))


def test_a_device_clock_is_compared_with_the_stamps(read):
    assert read(log("{s} -> us:{us},v:{a}", 1500)).warnings == ()
    assert "% long" in read(log("{s} -> us:{us},v:{a}", 1500, pace=1.05)).warnings[0]


@settings(max_examples=20, deadline=None)
@given(
    stamp=st.sampled_from(["", *STAMPS]),
    label=st.from_regex(r"[uUvV][a-z0-9_]{0,6}", fullmatch=True),
    glue=st.sampled_from([":", ": ", "=", " = "]),
    separator=st.sampled_from([",", ", ", " ", "\t", ";", " | "]),
    first_us=st.integers(0, 2**32 - 1),
    order=st.sampled_from([1, -1]),
)
def test_any_spelling_gives_the_samples(read, stamp, label, glue, separator, first_us, order):
    form = stamp + separator.join([f"t{glue}{{us}}", f"{label}{glue}{{a}}"][::order])
    recording = read(log(form, 200, first_us))
    assert recording.channels == (label,)
    assert_whole(recording, 200)


@settings(max_examples=20, deadline=None)
@given(
    form=st.sampled_from(["{s} -> {a}", "t:{us},v:{a}", ">t:{us}\n>v:{a}", "[{s}] {a},{us}"]),
    edits=st.lists(
        st.tuples(st.integers(0, 2500), st.integers(0, 30), st.text('019:.,e-=>\t\n "v\u221e')),
        max_size=5,
    ),
)
def test_a_damaged_log_is_read_or_refused(read, form, edits):
    text = log(form, 150)
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    with suppress(RecordingError):
        assert read(text).sample_count > 0
