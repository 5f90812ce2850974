#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a simulated loss of generation, event.wav, into the current folder.

At 5 s a 50 Hz grid with 100,000 MW s of inertia loses 1000 MW, so its frequency starts to fall at
0.25 Hz/s. Governors catch it and a slower control brings it back. The loss also sets off a swing
of 0.8 Hz and 10 mHz, with a damping ratio of 0.05.
"""

import sys
import wave
from pathlib import Path

import numpy as np

RATE, DURATION_S, NOMINAL_HZ, ONSET_S = 1600, 60, 50, 5
INERTIA_MW_S, LOST_MW = 100_000, 1000
LOAD_MW_PER_HZ, GOVERNORS_MW_PER_HZ, GOVERNORS_LAG_S, RESTORING_MW_PER_HZ_S = 1200, 3000, 6, 250
SWING_HZ, SWING_AMPLITUDE_HZ, DAMPING_RATIO = 0.8, 0.01, 0.05

time_s = np.arange(RATE * DURATION_S) / RATE
deviation_hz = np.zeros(len(time_s))
governors_mw = restoring_mw = 0.0
for n in range(ONSET_S * RATE, len(time_s) - 1):
    hz = deviation_hz[n]
    surplus_mw = governors_mw + restoring_mw - LOAD_MW_PER_HZ * hz - LOST_MW
    deviation_hz[n + 1] = hz + NOMINAL_HZ * surplus_mw / (2 * INERTIA_MW_S) / RATE
    governors_mw -= (GOVERNORS_MW_PER_HZ * hz + governors_mw) / GOVERNORS_LAG_S / RATE
    restoring_mw -= RESTORING_MW_PER_HZ_S * hz / RATE

swing_rad = 2 * np.pi * SWING_HZ * np.maximum(time_s - ONSET_S, 0)
fading = np.exp(-DAMPING_RATIO / np.sqrt(1 - DAMPING_RATIO**2) * swing_rad)
deviation_hz -= SWING_AMPLITUDE_HZ * fading * np.sin(swing_rad)

after = time_s >= ONSET_S
angle_rad = 2 * np.pi * np.cumsum(NOMINAL_HZ + deviation_hz) / RATE - np.radians(3) * after
voltages = (1 - 0.02 * after) * np.cos(angle_rad - 2 * np.pi / 3 * np.arange(3)[:, None])
voltages += np.random.default_rng(0).normal(0, 0.0005, voltages.shape)
frames = np.round(25_000 * voltages.T).astype("<i2").tobytes()

path = Path("event.wav")
if path.exists() and not path.read_bytes().endswith(frames):
    sys.exit("event.wav is another record: run this in a different folder")
with wave.open(str(path), "wb") as file:
    file.setnchannels(3)
    file.setsampwidth(2)
    file.setframerate(RATE)
    file.writeframes(frames)
print("Wrote event.wav")
