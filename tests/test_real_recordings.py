"""Public recordings from real grids. They are not in the project; without them these skip."""

import comtrade
import numpy as np
import pytest
from flowgraphs import run_block
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks import Status
from support import PROFILES, estimate, real_recording

LOCKED = {Status.TRACKING, Status.HOLDING}


@pytest.mark.parametrize(
    ("profile", "peak_rocof"), [("protection", 10), ("measurement", 4), ("monitoring", 0.3)]
)
def test_line_fault_through_the_block(profile, peak_rocof):
    record = comtrade.load(str(real_recording("comgo/test1.cfg")))
    out = run_block(qfe_blocks.frequency_estimator(1000, 50, profile), record.analog[8:11])
    quiet = out.frequency[:900][out.status[:900] == Status.TRACKING]
    assert quiet.mean() == pytest.approx(49.8877, abs=0.002)
    assert set(out.status[500:]) == LOCKED
    assert np.abs(out.frequency[500:] - 49.89).max() < 0.1
    assert np.abs(out.rocof[500:]).max() <= peak_rocof


def test_line_fault_through_the_command(qfe):
    done = qfe("analyze", real_recording("comgo/test1.cfg"), "--channels", "9,10,11", "--csv", "-")
    assert done.tracked_hz(0, 0.9).mean() == pytest.approx(49.8877, abs=0.002)
    assert {row["status"] for row in done.rows[25:]} == {"tracking", "holding"}


@pytest.mark.parametrize("profile", PROFILES)
def test_real_swings_are_tracked_not_held(profile):
    record = comtrade.load(str(real_recording("wisp/2.cfg")), encoding="cp1251")
    out = estimate(record.analog[:3], 1200, 50, profile)
    swinging = slice(7 * 1200, 16 * 1200)
    assert set(out.status[swinging]) == {Status.TRACKING}
    spectrum = np.abs(np.fft.rfft(out.frequency[swinging] - out.frequency[swinging].mean()))
    assert spectrum.argmax() / 9 == pytest.approx(0.8, abs=0.12)
    assert np.ptp(out.frequency[swinging]) > 0.5
