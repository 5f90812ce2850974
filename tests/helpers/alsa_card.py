# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card made of ALSA's own plugins, for GNU Radio's real audio source to record from."""

import contextlib
import fcntl
import math
import os
import select
import termios
import threading
import time

import numpy as np
from gnuradio.qfe_blocks.signals.waveforms import Waveform

PERIOD_FRAMES = 480  # what GNU Radio reads at once at 48 kHz


def grid(frequency_hz, duration_s, rate, **more):
    return 0.5 * Waveform(frequency_hz, duration_s, snr_db=70, **more).sample(rate)


def _has_unread(fifo):
    return fcntl.ioctl(fifo, termios.FIONREAD, b"1234") != bytes(4)


class Card:
    """The device "card" plays `voltages`, one row a channel, and has just that many channels.

    Unpaced, it gives them as fast as they are read. Paced, it gives them at `rate`, and leaves
    out the span `overrun_s` as a card does whose reader was late. `periods_s` are the times at
    which it gave each period. `slave` replaces what stands under the file plugin.

    A reader with shorter periods than GNU Radio's usual ones needs `period_frames` to match. With
    `start_s`, sample 0 is taken that long after a second of the system clock, `utc_second`.

    "converted" is the card behind ALSA's plug, and "one_rate" the same with only `rate`.
    """

    def __init__(
        self,
        folder,
        voltages,
        paced=False,
        rate=48_000,
        repeats=1,
        overrun_s=(0, 0),
        slave=None,
        period_frames=PERIOD_FRAMES,
        start_s=None,
    ):
        frames = np.round(np.clip(voltages.T, -1, 1) * (2**31 - 1)).astype("<i4", order="C")
        self._samples, self.periods_s = folder / "card.s32", []
        self._start_s, self.utc_second = start_s, None
        if paced:
            self._playing = (frames, rate, repeats, overrun_s, period_frames)
            self.replug()
        else:
            frames.tofile(self._samples)
        count = len(voltages)
        bindings = " ".join(f"bindings.{n} {{ slave a channel {n} }}" for n in range(count))
        fixed = f"type multi slaves.a {{ pcm {{ type null }} channels {count} }} {bindings}"
        (folder / "asound.conf").write_text(
            "defaults.namehint.showall on\n"
            f'pcm.card {{ type file slave.pcm {{ {slave or fixed} }} file "/dev/null" '
            f'infile "{self._samples}" format raw hint.description "A test card" }}\n'
            "pcm.converted { type plug slave.pcm card }\n"
            f"pcm.one_rate {{ type plug slave {{ pcm card rate {rate} }} }}\n"
        )
        self.environment = {"ALSA_CONFIG_PATH": str(folder / "asound.conf")}

    def unplug(self):
        """A paced card gives its reader nothing more, and cannot be opened."""
        self._samples.unlink()
        self._unplugged.set()

    def stall(self):
        """A paced card gives nothing more, but can be opened. `replug` cures it for new readers."""
        self._unplugged.set()

    def replug(self):
        """A paced card can be opened, and plays from the start for each new reader."""
        self._samples.unlink(missing_ok=True)
        os.mkfifo(self._samples)
        self._unplugged = threading.Event()
        arguments = (self._unplugged, *self._playing)
        threading.Thread(target=self._feed, args=arguments, daemon=True).start()

    def _feed(self, unplugged, *playing):
        while not unplugged.is_set() and self._samples.exists():
            with contextlib.suppress(BrokenPipeError, FileNotFoundError):
                return self._play(unplugged, *playing)
        return None

    def _play(self, unplugged, frames, rate, repeats, overrun_s, period):
        with open(self._samples, "wb", buffering=0) as fifo:
            start_s, is_free = time.monotonic(), self._start_s is None
            if not is_free:
                self.utc_second = math.ceil(time.time() - self._start_s)
                start_s += self.utc_second + self._start_s + period / rate - time.time()
            for first in range(0, repeats * len(frames), period):
                # As with a card, the clock starts when the recording does.
                while is_free and first == period and _has_unread(fifo):
                    time.sleep(0.001)
                    start_s = time.monotonic()
                time.sleep(max(start_s + first / rate - time.monotonic(), 0))
                if unplugged.is_set():
                    # At the end of its file, ALSA would repeat the last period. So wait for the
                    # reader to leave, which poll() reports as an error.
                    reader_gone = select.poll()
                    reader_gone.register(fifo, select.POLLERR)
                    reader_gone.poll()
                    return
                if not overrun_s[0] <= first / rate < overrun_s[1]:
                    self.periods_s.append(time.monotonic())
                    rows = range(first, first + period)
                    fifo.write(frames.take(rows, axis=0, mode="wrap").tobytes())
