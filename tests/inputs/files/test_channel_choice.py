# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.opening import read_sets
from helpers.sample_files import table, voltages_at

WAVES = np.tile(voltages_at(np.arange(1200) / 2000), (3, 1))


@pytest.fixture
def read(tmp_path):
    def write_and_read(names, scales=1, **settings):
        values = WAVES[: len(names.split(","))] * np.reshape(scales, (-1, 1))
        (tmp_path / "a.csv").write_text(table(values=values, header="Time (s)," + names))
        return read_recording(tmp_path / "a.csv", **settings)

    return write_and_read


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        ("Ia,Ib,Ic,Va,Vb,Vc,Vn", "Va,Vb,Vc"),
        ("Va,Ia,Vb,Ib,Vc,Ic", "Va,Vb,Vc"),
        ("IL1,IL2,IL3,UL1,UL2,UL3,3U0", "UL1,UL2,UL3"),
        ("U1,U2,U3,U4,I1", "U1,U2,U3"),
        ("Bus VR,Bus VS,Bus VT,Bus VN", "Bus VR,Bus VS,Bus VT"),
        ("F4-IA,F5-VA,F6-VB,F7-VC", "F5-VA,F6-VB,F7-VC"),
        ("A [A],B [A],C [A],X1 [kV],X2 [kV],X3 [kV]", "X1,X2,X3"),
        ("Va,Vb,Vc,Vab,Vbc,Vca", "Va,Vb,Vc"),
        ("Va,Vb,Vc,Va RMS,Vb RMS,Vc RMS", "Va,Vb,Vc"),
        ("Current (V),Vab,Vbc,Vca", "Vab,Vbc,Vca"),
        ("U (A),U (B),U (C)", "U (A),U (B),U (C)"),
        ("I1,U21,U32,Vo", "U21,U32"),
        ("Current,Voltage", "Voltage"),
        ("R,S,T", "R,S,T"),
        ("Bus I Ua,Bus I Ub,Bus I Uc", "Bus I Ua,Bus I Ub,Bus I Uc"),
        ("Amplitude", "Amplitude"),
        ("CH1,CH2", "CH1,CH2"),
        ("CH1,CH2,CH3,CH4", "CH1,CH2,CH3"),
        ("CH1 (V),CH2 (V),CH3 (V),CH4 (V)", "CH1,CH2,CH3"),
        ("Current,Line in", "Line in"),
        ("Va RMS,Vb RMS,Vc RMS", "Va RMS,Vb RMS,Vc RMS"),
    ],
)
def test_the_set_that_stands_out(read, names, chosen):
    recording = read(names)
    assert ",".join(recording.channels) == chosen
    assert recording.wiring == ["single_phase", "line_to_line", "three_phase"][chosen.count(",")]


def test_a_live_set_stands_out_from_a_dead_one(read):
    assert read("Va1,Vb1,Vc1,Va2,Vb2,Vc2", [0, 0, 0, 1, 1, 1]).channels == ("Va2", "Vb2", "Vc2")


def test_without_voltages_the_channels_are_listed(read):
    with pytest.raises(ValueError, match=r"no set of voltages.*--channels from 2 \(Ia\)"):
        read("Ia,Ib,Ic")


def sine(angle_deg=0, size=100, hz=50.1):
    return size * np.cos(2 * np.pi * hz * np.arange(1200) / 2000 - np.radians(angle_deg))


def bus(angle_deg=0, size=100, hz=50.1):
    return [sine(angle_deg + turn, size, hz) for turn in (0, 120, 240)]


NOISE = list(np.random.default_rng(1).normal(0, 0.05, (3, 1200)))
SPIKY = sine(20) + sine(0, 60, 150.3)


@pytest.fixture
def sets(tmp_path):
    """Each set as its places among the signals, from 1."""

    def write_and_read(names, signals, **settings):
        text = table(values=np.array(signals), header="Time (s)," + names)
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        found = read_sets(tmp_path / "a.csv", encoding="utf-8", **settings)
        return " ".join("".join(str(c.number - 1) for c in each._group) for each in found)

    return write_and_read


@pytest.mark.parametrize(
    "names",
    [
        "U,V,W,N",
        "U1,V1,W1,I1",
        "L1,L2,L3,N",
        "L1-N,L2-N,L3-N,IL1",
        "UL1E,UL2E,UL3E,Uen",
        "U L1-L2,U L2-L3,U L3-L1,I L1",
        "VR,VY,VB,Vsync",
        "Red,Yellow,Blue,Neutral",
        "VAY,VBY,VCY,VDC1",
        "VA,VB,VV,IA",
        "CH1 Va bus,CH2 Vb bus,CH3 Vc bus,CH4 Ia",
        "U | Bus-1 | phase: A,U | Bus-1 | phase: B,U | Bus-1 | phase: C,I | Bus-1 | phase: A",
        "Uа 1СШ,UB 1СШ,Uс 1СШ,3Uo 1СШ",  # noqa: RUF001
        "Фаза А,Фаза В,Фаза С,Ток",  # noqa: RUF001
        "I母A相电压,I母B相电压,I母C相电压,A相电流",
        "Tensão A,Tensão B,Tensão C,Corrente A",
    ],
)
def test_names_keep_a_set_whole_although_a_phase_is_dead(sets, names):
    assert sets(names, [sine(), sine(120), NOISE[0], sine(10)]) == "123"


@pytest.mark.parametrize(
    ("names", "signals", "expected"),
    [
        ("Va1,Vb1,Vc1,Va2,Vb2,Vc2", bus() + bus(hz=50.3), "123 456"),
        ("Va,Vb,Vc,Va,Vb,Vc", bus() + bus(), "123 456"),
        ("Va1,Vb1,Vc1,Va2,Vb2,Vc2", NOISE + bus(), "456 123"),
        ("Va1,Vb1,Vc1,Va2,Vb2,Vc2", bus(size=0.3) + bus(), "456 123"),
        ("Va1,Vb1,Vc1,Va2,Vb2,Vc2", bus(size=81) + bus(size=4e5), "123 456"),
        ("U1,U2,U3,U4,U5,U6", bus() + bus(30), "123 456"),
        ("Ua,Ub,Uc,Uab gen,Ubc gen", bus() + bus()[:2], "123 45"),
        ("Van,Vbn,Vcn,Vab,Vbc,Vca", bus() + bus(-30), "123"),
        ("Va,Vb,Vc,Vab,Vbc,Vca", NOISE + bus(), "456 123"),
        ("Va,Vb,Vc,Vsync", [*NOISE, sine()], "4 123"),
        ("V bus A,V bus B,V bus C", [sine(0), sine(2), sine(4)], "1 2 3"),
        ("p,q,m,k,j,h", np.array([bus(), bus(25, 7)]).swapaxes(0, 1).reshape(6, -1), "135 246"),
        ("CH1,CH2,CH3,CH4", [NOISE[0], *bus()], "234"),
        ("CH1,CH2,CH3", [sine(), sine(120, 20), sine(240)], "123"),
        ("CH1,CH2", [sine(), sine(240)], "12"),
        ("Uab,Ucb", [sine(), sine(-60)], "12"),
        ("L1,L2", [sine(), sine(180)], "1 2"),
        ("V1,V2", [sine(), sine(180)], "1 2"),
        ("CH1,CH2", [sine(), sine()], "1"),
        ("CH1,CH2", [NOISE[0], sine()], "2"),
        ("CH1,CH2", [SPIKY, sine()], "2 1"),
        ("CH1,CH2", [sine(), sine(120, 10)], "1 2"),
        ("CH1,CH2", bus(hz=100.1)[:2], "1 2"),
        ("CH1,CH2,CH3", np.where(np.arange(1200) < 400, bus(), sine(hz=40)), "123"),
        ("Va,Vb,Vc", np.where(np.arange(1200) < 400, bus(), sine()), "123"),
        ("V,I", [sine(), sine(120)], "1"),
    ],
)
def test_every_set_is_found_and_the_live_ones_lead(sets, names, signals, expected):
    assert sets(names, signals) == expected


def test_a_stated_wiring_rules(sets):
    legs = [sine(), sine(180)]
    assert sets("L1,L2", legs, wiring="line_to_line") == "12"
    assert sets("L1,L2", legs, channels="L1,L2", wiring="line_to_line") == "12"
    assert sets("L1,L2", legs, channels="L1,L2") == "1 2"
    assert sets("CH1,CH2", bus()[:2], wiring="single_phase") == "1 2"


def test_read_recording_takes_the_first_set_and_names_the_others(read):
    recording = read("Va1,Vb1,Vc1,Va2,Vb2,Vc2")
    assert recording.channels == ("Va1", "Vb1", "Vc1")
    assert "left 5,6,7 (Va2, Vb2, Vc2)" in recording.warnings[0]


def test_asking_by_name_or_number(read):
    assert read("Va,Vb,Vc", channels=["vc", 2, "3"]).channels == ("Vc", "Va", "Vb")
    assert "is a current" in read("Ia,Va", channels="Ia").warnings[0]


@pytest.mark.parametrize(
    ("channels", "words"),
    [("1", "no channel '1'"), ("V", "several channels are named"), ("4,4", "different channels")],
)
def test_asking_for_the_wrong_ones(read, channels, words):
    with pytest.raises(ValueError, match=words):
        read("V,V,Vc", channels=channels)
