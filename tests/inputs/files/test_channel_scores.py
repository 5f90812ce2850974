# SPDX-License-Identifier: GPL-3.0-or-later
"""Names and signals together choose the sets, whoever named the channels."""

from itertools import combinations

import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.array import ArraySource
from gnuradio.qfe_blocks.inputs.files.channels.cover import best_cover
from gnuradio.qfe_blocks.inputs.files.channels.scores import Candidate
from gnuradio.qfe_blocks.inputs.files.channels.sets import voltage_sets
from gnuradio.qfe_blocks.inputs.files.source import Channel
from helpers.sample_files import table

RATE = 2000
TIMES_S = np.arange(1400) / RATE
DEAD = np.random.default_rng(1).normal(0, 0.05, (3, len(TIMES_S)))


def bus(angle_deg=0, size=100, hz=50.1):
    turns = np.radians(angle_deg + np.array([[0], [120], [240]]))
    return size * np.cos(2 * np.pi * hz * TIMES_S - turns)


def interleaved(*buses):
    return np.stack(buses, axis=1).reshape(-1, len(TIMES_S))


def choose(names, signals, unit=""):
    """The sets as lists of numbers, and the warnings."""
    source = ArraySource(np.zeros(4), RATE)
    source._rows = np.array(signals, np.float32)
    names = names.split(";") if names else [""] * len(signals)
    source.channels = [Channel(n, name, unit) for n, name in enumerate(names, 1)]
    return [[each.number for each in group] for group in voltage_sets(source)], source.warnings


def spelled(form, labels):
    return ";".join(form.format(label) for label in labels)


@pytest.mark.parametrize(
    "names",
    [
        "V(a),V(b),V(c)",
        "V(A),V(B),V(C)",
        "v(r),v(s),v(t)",
        "V(u),V(v),V(w)",
        "V(n001),V(n002),V(n003)",
        "v(bus1_a),v(bus1_b),v(bus1_c)",
        "X800A,X800B,X800C",
        "BUS1A-LOADA,BUS1B-LOADB,BUS1C-LOADC",
        "Ea,Eb,Ec",
        "Vs:1,Vs:2,Vs:3",
        "Vabc_B1(1),Vabc_B1(2),Vabc_B1(3)",
        "Dev1/ai0,Dev1/ai1,Dev1/ai2",
        "IN1,IN2,IN3",
        "43-Va_gen,44-Vb_gen,45-Vc_gen",
    ],
)
@pytest.mark.parametrize("dead", [None, 0, 1, 2])
def test_a_tables_three_phases_stay_together(tmp_path, names, dead):
    values = bus()
    if dead is not None:
        values[dead] = DEAD[0]
    (tmp_path / "a.csv").write_text(table(values=values[:, :1200], header="time," + names))
    recording = read_recording(tmp_path / "a.csv")
    assert [each.number for each in recording._group] == [2, 3, 4]
    assert not recording.warnings
    assert read_recording(tmp_path / "a.csv", names)._group == recording._group


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        ("{n}-V{p}_gen", "{n}-V{p}_grid", "abc"),
        ("CH{n} V{p}1", "CH{n} V{p}2", "abc"),
        ("A{n}: Bus 1 U{p}", "A{n}: Bus 2 U{p}", ["L1", "L2", "L3"]),
        ("Bus A V{p}", "Bus B V{p}", "abc"),
        ("Gen {p} ({n})", "Grid {p} ({n})", "RST"),
        ("Motor {p}", "Mains {p}", "UVW"),
        ("V{p}Y", "V{p}Z", "ABC"),
        ("v(bus1_{p})", "v(bus2_{p})", "abc"),
        ("V(s,{p})", "V(g,{p})", "abc"),
        ("SRC{p}-X1{p}", "LOAD{p}-X2{p}", "ABC"),
        ("Vabc_B1:{p}", "Vabc_B2:{p}", "123"),
        ("{n} U{p} gen", "{n} U{p} grid", ["ab", "bc", "ca"]),
    ],
)
@pytest.mark.parametrize("other", [bus(), bus(120), bus(40, hz=49.8), [*bus()[:2], DEAD[0]], DEAD])
def test_names_part_interleaved_buses(first, second, labels, other):
    forms = [(form, label) for label in labels for form in (first, second)]
    names = ";".join(form.format(n=n, p=label) for n, (form, label) in enumerate(forms, 8))
    assert choose(names, interleaved(bus(), other), "V") == ([[1, 3, 5], [2, 4, 6]], [])


@pytest.mark.parametrize("form", ["", "Dev1/ai{}", "V(n00{})", "U{}"])
@pytest.mark.parametrize("other", [bus(12), bus(0, 60), bus(-5, hz=50.2), bus(hz=60)])
def test_signals_part_interleaved_buses(form, other):
    names = spelled(form, range(1, 7)) if form else ""
    assert choose(names, interleaved(bus(), other)) == ([[1, 3, 5], [2, 4, 6]], [])


@pytest.mark.parametrize(
    ("current", "voltage", "unit"),
    [
        ("Utility I {}", "Utility Bus V {}", "Volts"),
        ("B2 LC1 I {}", "Island Bus V {}", "Volts"),
        ("Load_I_{}", "Dev1/{}", "V"),
        ("Phase {} I", "Phase {} V", "V"),
        ("I(V{})", "V(n{})", ""),
        ("v{}#branch", "v(n{})", ""),
        ("c:BUS{0}-LOAD{0}", "v:BUS{}", ""),
        ("Igrid_{}", "Vgrid_{}", ""),
        ("Isrc{}", "Esrc{}", "V"),
    ],
)
def test_currents_are_left_out_whatever_their_unit(current, voltage, unit):
    names = f"{spelled(current, 'ABC')};{spelled(voltage, 'ABC')}"
    assert choose(names, [*bus(25), *bus()], unit) == ([[4, 5, 6]], [])


@pytest.mark.parametrize("form", ["Bus {} {{}}", "Line {} {{}}", "Feeder {} U{{}}"])
def test_a_roman_one_is_no_current(form):
    names = ";".join(spelled(form.format(numeral), "ABC") for numeral in ("I", "II"))
    assert choose(names, [*bus(), *bus()], "V")[0] == [[1, 2, 3], [4, 5, 6]]


def test_phases_u_v_w_in_amperes_are_currents():
    assert choose("U;V;W", bus(), "A")[0] == []


def test_in1_is_an_input_unless_it_follows_phase_currents():
    assert choose("IN1;IN2", [bus()[0], DEAD[0]])[0] == [[1]]
    assert choose("IA1;IB1;IC1;IN1", [*bus(), bus()[0]])[0] == []


@pytest.mark.parametrize("hz", [49.9, 50.4, 60])
def test_names_do_not_join_two_frequencies(hz):
    sets, (warning,) = choose("Va;Vb;Vc", [*bus()[:2], bus(hz=hz)[2]])
    assert [1, 2, 3] not in sets
    assert "1,2,3 (Va, Vb, Vc) are named as one set, but do not share one frequency" in warning


def test_signals_overrule_swapped_names():
    (a1, b1, c1), (a2, b2, c2) = bus(), bus(hz=49.8)
    sets, (warning,) = choose("Va1;Vb1;Vc1;Va2;Vb2;Vc2", [a1, b1, c2, a2, b2, c1])
    assert sets == [[1, 2, 6], [3, 4, 5]]
    assert "do not share one frequency" in warning


@pytest.mark.parametrize("count", [150, 400, 800, 1400])
@pytest.mark.parametrize("onset", [0, 0.3, 0.5, 0.8])
def test_a_fault_does_not_break_a_set_up(count, onset):
    faulted = [bus()[0], bus(50, 55)[1], bus(-50, 55)[2]]
    values = np.where(np.arange(len(TIMES_S)) < onset * count, bus(), faulted)
    assert choose("Va;Vb;Vc", values[:, :count]) == ([[1, 2, 3]], [])


def test_a_line_that_rings_down_stays_one_set():
    ringing = [bus(hz=hz)[k] * np.exp(-2 * TIMES_S) for k, hz in enumerate((41, 42, 48))]
    assert choose("Va;Vb;Vc", ringing) == ([[1, 2, 3]], [])


def test_noise_on_dead_inputs_does_not_break_a_set_up():
    murmur = np.array([bus(size=0.1, hz=hz)[0] for hz in (50, 150, 310)]) + DEAD
    assert choose("Va;Vb;Vc", murmur) == ([[1, 2, 3]], [])


def test_a_close_choice_is_named():
    sets, (warning,) = choose("", interleaved(bus(), bus(1)))
    assert sets == [[1, 3, 5], [2, 4, 6]]
    assert "the choice of channels is close: took 1,3,5, but" in warning
    sets, (warning,) = choose("", [*bus(), bus()[0]])
    assert sets == [[1, 2, 3]]
    assert "2,3,4 fits almost as well" in warning


@pytest.mark.parametrize("form", ["", "CH{n}", "V{n}", "{n}-V{p} bay {bay}"])
def test_hundreds_of_buses_in_step_keep_their_own_phases(form):
    rng = np.random.default_rng(2)
    values = np.vstack([bus(rng.normal(0, 0.3))[:, :400] for _ in range(200)])
    names = ";".join(form.format(n=k + 1, p="abc"[k % 3], bay=k // 3) for k in range(600))
    sets, _ = choose(names if form else "", values)
    assert sets == np.arange(1, 601).reshape(-1, 3).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_cover_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    pool = [Channel(n) for n in range(1, 9)]
    groups = [g for size in (2, 3) for g in combinations(pool, size) if rng.random() < 0.3]
    scored = [Candidate(g, rng.uniform(0, 5 * len(g))) for g in groups + [(c,) for c in pool]]

    def best(left):
        fitting = [each for each in scored if each.group[0] == left[0] and {*each.group} <= {*left}]
        rests = ((each, [c for c in left if c not in each.group]) for each in fitting)
        return max(each.score + (best(rest) if rest else 0) for each, rest in rests)

    cover, _ = best_cover(pool, scored)
    assert sorted(c.number for each in cover for c in each.group) == list(range(1, 9))
    assert sum(each.score for each in cover) == pytest.approx(best(pool))
